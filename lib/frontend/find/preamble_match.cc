// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/find/preamble_match.h"

#include "dsp/elementwise.h"

#include <cmath>
#include <numbers>
#include <numeric>

namespace gr::fastfade {
namespace {

/// The taper's height at the band's edges.
constexpr double taper_pedestal = 0.35;
/// The taps that one path covers under it.
constexpr int path_taps = 3;
/// A tap is a path from this many deviations above the noise, and this share of the strongest on.
constexpr float visible_deviations = 5;
constexpr float visible_share = 0.01F;
/// Outside the stretch there are more taps for noise to try, and sidelobes of several paths add up.
constexpr float outside_doubt = 1.6F;
constexpr float sidelobe_margin = 4;
/// The profile repeats. This share of a period lies before the strongest path, and the rest after.
constexpr double early_share = 1.0 / 3;
/// A frame starts at its first path with this share of the strongest one's power.
constexpr float strong_share = 0.3F;

int unaliased_taps(const SymbolLayout& known)
{
    int spacing = 0;
    for (const int column : known.pilot_columns())
        spacing = std::gcd(spacing, column - known.begin_column());
    return std::max(known.fft_len() / std::max(spacing, 1), 4) / 2 * 2;
}

/// The first tap of the `length` in a row that hold the most, and what they hold.
std::pair<int, float> best_stretch(const float* taps, int count, int length)
{
    float sum = elementwise().sum(taps, length);
    std::pair best{0, sum};
    for (int tap = 0; tap + length < count; ++tap) {
        sum += taps[tap + length] - taps[tap];
        if (sum > best.second)
            best = {tap + 1, sum};
    }
    return best;
}

/// A path leaks in proportion to its power, and to how far it lies outside the prefix. This is
/// where the prefix begins for the least sum.
int least_leaking(std::span<const float> taps, int cp_len, int fft_len)
{
    const auto is_path = [](float power) { return power > 0; };
    const auto first = static_cast<int>(std::ranges::find_if(taps, is_path) - taps.begin());
    const auto last =
        static_cast<int>(taps.rend() - std::find_if(taps.rbegin(), taps.rend(), is_path)) - 1;
    // Paths that are too weak to see are more likely late than early. A prefix beyond a quarter
    // of the FFT adds no room before them: few or gapped carriers resolve only short delays.
    if (const int spare = cp_len - (last - first); spare >= 0)
        return first - (std::min(spare, fft_len / 4) + 2) / 4;
    int begin = first;
    float early = taps[begin];
    float late = std::reduce(taps.begin() + begin + cp_len + 1, taps.end());
    while (early < late && begin + cp_len < last) {
        early += taps[++begin];
        late -= taps[begin + cp_len];
    }
    return begin;
}

/// Of the power of so many Gaussian cells, a share `fair` of the taps holds a share that follows a
/// beta distribution. This is Chernoff's bound on -ln of the chance that it is `found` or more.
float beta_surprise(float cells, float fair, float found)
{
    if (found <= fair)
        return 0;
    found = std::min(found, 0.9999F);
    return cells *
           (fair * std::log(fair / found) + (1 - fair) * std::log((1 - fair) / (1 - found)));
}

} // namespace

PreambleMatch::PreambleMatch(const Preamble& preamble, int most_shift)
    : d_fft_len(preamble.fft_len), d_cp_len(preamble.cp_len), d_most_shift(most_shift),
      d_known_cells(static_cast<int>(preamble.reference->pilot_columns().size())),
      d_earliest(preamble.cp_len / 2 - unaliased_taps(*preamble.reference) / 2),
      d_taps(unaliased_taps(*preamble.reference)),
      d_stretch_len(std::min(std::max(preamble.cp_len, 4), d_taps / 2) + 1), d_fft(d_fft_len),
      d_matched(d_fft_len), d_mask(d_fft_len), d_cells(max_antennas, 2 * d_fft_len),
      d_cell_powers(2 * static_cast<size_t>(d_fft_len)), d_profiles(2 * most_shift + 2, d_taps),
      d_is_measured(2 * most_shift + 1), d_work(2, d_fft_len), d_visible(d_taps)
{
    const SymbolLayout& known = *preamble.reference;
    const int span = known.end_column() - known.begin_column();
    for (const int column : known.pilot_columns()) {
        const double across = (column - known.begin_column() + 0.5) / span;
        const double taper =
            taper_pedestal + (1 - taper_pedestal) * std::sin(std::numbers::pi * across);
        // The turn brings the earliest delay to tap 0.
        d_matched[column] = known.known()[column] * static_cast<float>(taper) *
                            phasor(-1.0 * column * d_earliest / d_fft_len);
        d_mask[column] = 1;
    }
    // Even one clean path leaves some power outside the stretch: gaps between the known carriers
    // give it sidelobes, and a narrow band makes it wide.
    fill_phasor(0, -0.5 * preamble.cp_len / d_fft_len, d_work[0], d_fft_len);
    elementwise().multiply(d_work[0], known.known(), d_work[0], d_fft_len);
    add(d_work[0], 1);
    const Fit clean = fit({});
    d_clean_concentration = clean.concentration;
    const float* const taps = profile(0);
    const int peak = static_cast<int>(std::max_element(taps, taps + d_taps) - taps);
    for (int tap = 0; tap < d_taps; ++tap)
        if (std::abs(tap - peak) >= path_taps)
            d_sidelobe = std::max(d_sidelobe, taps[tap] / taps[peak]);
}

void PreambleMatch::clear()
{
    d_antennas = 0;
    d_weight_squares = 0;
    std::ranges::fill(d_cell_powers, 0.0F);
    d_is_measured.assign(d_is_measured.size(), false);
}

void PreambleMatch::add(const cf32* cells, float weight)
{
    const Elementwise& row = elementwise();
    const float energy = row.energy(cells, d_fft_len);
    if (!(energy > 0))
        return;
    cf32* const scaled = d_cells[d_antennas++];
    for (const int copy : {0, d_fft_len})
        row.scale(cells, std::sqrt(weight) / std::sqrt(energy), scaled + copy, d_fft_len);
    row.add_power(scaled, 1, d_cell_powers.data(), 2 * d_fft_len);
    d_weight_squares += weight * weight;
}

const float* PreambleMatch::cell_powers(int shift) const
{
    return &d_cell_powers[(shift + d_fft_len) % d_fft_len];
}

const float* PreambleMatch::profile(int shift)
{
    const Elementwise& row = elementwise();
    float* const taps = d_profiles[shift + d_most_shift];
    if (d_is_measured[shift + d_most_shift])
        return taps;
    d_is_measured[shift + d_most_shift] = true;
    std::fill_n(taps, d_taps, 0.0F);
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        row.multiply_conj(d_matched.data(), d_cells[antenna] + (shift + d_fft_len) % d_fft_len,
                          d_work[0], d_fft_len);
        d_fft.inverse(d_work[0], d_work[1]);
        row.add_power(d_work[1], 1, taps, d_taps);
    }
    return taps;
}

const float* PreambleMatch::profile(Guess guess)
{
    if (guess.spread == 0)
        return profile(guess.shift);
    float* const sum = d_profiles[d_profiles.rows() - 1];
    std::fill_n(sum, d_taps, 0.0F);
    for (int shift = guess.shift - guess.spread; shift <= guess.shift + guess.spread; ++shift)
        elementwise().add_multiple(sum, profile(shift), 1, sum, d_taps);
    return sum;
}

PreambleMatch::Fit PreambleMatch::fit(Guess guess)
{
    const float* const taps = profile(guess);
    const float total = elementwise().sum(taps, d_taps);
    if (!(total > 0))
        return {guess, d_earliest};
    const auto [first, held] = best_stretch(taps, d_taps, d_stretch_len);
    // Not `total`: the taper would hide what a wrong shift loses at the band's edges.
    const float received = elementwise().inner(cell_powers(guess.shift), d_mask.data(), d_fft_len);
    return {guess, d_earliest + first, held / total, received * held / total};
}

float PreambleMatch::surprise(const Fit& fit)
{
    const Elementwise& row = elementwise();
    if (fit.concentration == 0)
        return 0;
    // What is narrow, as a notch's rest is, has fewer cells to speak of. Gaussian ones give `sum`
    // squared over `squares` of half their number.
    float* const powers = parts(d_work[0]);
    std::transform(d_mask.begin(), d_mask.end(), cell_powers(fit.guess.shift), powers,
                   std::multiplies());
    const float sum = row.sum(powers, d_fft_len);
    const float squares = row.inner(powers, powers, d_fft_len);
    const float cells = std::min(static_cast<float>(d_known_cells), 2 * sum * sum / squares) *
                        static_cast<float>(2 * fit.guess.spread + 1) / d_weight_squares;

    // A faint frame shows more plainly in its strongest path than in the whole stretch.
    const float* const taps = profile(fit.guess);
    const int path_len = std::min(path_taps, d_stretch_len);
    const float in_path =
        best_stretch(taps + fit.first_tap - d_earliest, d_stretch_len, path_len).second;
    const auto fair = [&](int length) {
        return static_cast<float>(length) / static_cast<float>(d_taps);
    };
    return std::max(beta_surprise(cells, fair(d_stretch_len), fit.concentration),
                    beta_surprise(cells, fair(path_len), in_path / row.sum(taps, d_taps)));
}

float PreambleMatch::surprise_of_clean(float share) const
{
    return beta_surprise(static_cast<float>(d_known_cells),
                         static_cast<float>(d_stretch_len) / static_cast<float>(d_taps),
                         share * d_clean_concentration);
}

/// A period of the profile around the fit's strongest path, with 0 for what may be noise.
std::span<const float> PreambleMatch::visible_taps(const Fit& fit, int& first_tap)
{
    const float* const taps = profile(fit.guess);
    const int stretch = fit.first_tap - d_earliest;
    const float* const peak = std::max_element(taps + stretch, taps + stretch + d_stretch_len);
    const float floor = elementwise().sum(taps, d_taps) * (1 - fit.concentration) /
                        static_cast<float>(d_taps - d_stretch_len);
    const float deviation =
        floor * std::sqrt(d_weight_squares / static_cast<float>(2 * fit.guess.spread + 1));
    const float inside =
        std::min(*peak, std::max(floor + visible_deviations * deviation, visible_share * *peak));
    const float outside = std::max(outside_doubt * inside, sidelobe_margin * d_sidelobe * *peak);

    const int first =
        std::clamp(static_cast<int>(peak - taps) - static_cast<int>(early_share * d_taps),
                   stretch + d_stretch_len - d_taps, stretch);
    for (int tap = first; tap < first + d_taps; ++tap) {
        const float power = taps[tap < 0 ? tap + d_taps : (tap < d_taps ? tap : tap - d_taps)];
        const bool is_inside = tap >= stretch && tap < stretch + d_stretch_len;
        d_visible[tap - first] = power >= (is_inside ? inside : outside) ? power : 0;
    }
    first_tap = d_earliest + first;
    return d_visible;
}

PreambleMatch::Paths PreambleMatch::paths(const Fit& fit)
{
    if (fit.concentration == 0)
        return {};
    int first_tap = 0;
    const std::span<const float> taps = visible_taps(fit, first_tap);
    const float strong = strong_share * std::ranges::max(taps);
    const auto first_strong =
        std::ranges::find_if(taps, [&](float power) { return power >= strong; });
    return {first_tap + least_leaking(taps, d_cp_len, d_fft_len),
            first_tap + static_cast<int>(first_strong - taps.begin())};
}

double PreambleMatch::mean_shift(const Fit& fit)
{
    const Elementwise& row = elementwise();
    const auto [centre, spread] = fit.guess;
    double moment = 0;
    double mass = 1e-30;
    for (int away = -spread; away <= spread; ++away) {
        const float* const taps = profile(centre + away);
        const double fair = 1.0 * row.sum(taps, d_taps) * d_stretch_len / d_taps;
        const double excess =
            std::max(0.0, row.sum(taps + fit.first_tap - d_earliest, d_stretch_len) - fair);
        moment += away * excess;
        mass += excess;
    }
    return centre + moment / mass;
}

} // namespace gr::fastfade
