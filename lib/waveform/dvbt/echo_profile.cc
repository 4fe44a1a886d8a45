// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/dvbt/echo_profile.h"

#include "dsp/elementwise.h"
#include "engine/learn/doppler_learner.h"

#include <cmath>
#include <numbers>
#include <numeric>

namespace gr::fastfade::dvbt {
namespace {

constexpr double bins_per_sample = 1.5; ///< a transform of fft_len / 2 over every third carrier

constexpr double least_spread = 0.003; ///< one lag cannot measure less

enum PilotRow : uint8_t {
    pilots_row,
    continual_row,
    product_row,
    scattered_rows,
    pilot_row_count = 5
};

double total(const auto& values)
{
    return std::reduce(values.begin(), values.end(), 0.0);
}

/// The mean of the bins that hold no path, from their lower quartile.
float noise_floor(std::vector<float> powers)
{
    const auto quartile = powers.begin() + std::ssize(powers) / 4;
    std::ranges::nth_element(powers, quartile);
    return 1.2F * *quartile;
}

/// The Jakes spread that leaks this share of the power: x / (1 + 0.6 x), x = (pi fd N Ts)^2 / 6.
double spread_of_ici(Mode mode, double share)
{
    share = std::min(share, 0.6);
    return std::sqrt(6 * share / (1 - 0.6 * share)) / std::numbers::pi * mode.symbol_len() /
           mode.fft_len;
}

} // namespace

EchoProfile::EchoProfile(Mode mode)
    : d_mode(mode), d_bins(mode.fft_len / 2), d_period(d_bins / pilot_phases), d_fft(d_bins),
      d_continual(continual_carriers(mode)), d_taper(mode.carriers() / pilot_step + 1),
      d_work(pilot_row_count, d_bins), d_block{std::vector<float>(d_period),
                                               std::vector<float>(d_bins),
                                               std::vector<cf32>(d_bins)},
      d_average(d_block)
{
    const auto count = static_cast<double>(d_taper.size());
    for (size_t i = 0; i < d_taper.size(); ++i) {
        const double sine = std::sin(std::numbers::pi * (static_cast<double>(i) + 0.5) / count);
        d_taper[i] = static_cast<float>(2 * pilot_phases * sine * sine / count) *
                     reference_signs()[i * pilot_step];
    }
}

/// Each of the two sets of pilots gives a path's gain at its delay.
void EchoProfile::transform(const cf32* cells, int phase, cf32* scattered)
{
    cf32* const pilots = d_work[pilots_row];
    cells += d_mode.first_column();
    std::fill_n(pilots, d_bins, cf32());
    for (size_t i = phase; i < d_taper.size(); i += pilot_phases)
        pilots[i] = cells[i * pilot_step] * d_taper[i];
    d_fft.inverse(pilots, scattered);

    std::fill_n(pilots, d_taper.size(), cf32());
    const float gain =
        static_cast<float>(d_taper.size()) / static_cast<float>(pilot_phases * d_continual.size());
    for (const int k : d_continual)
        pilots[k / pilot_step] = cells[k] * (gain * d_taper[k / pilot_step]);
    d_fft.inverse(pilots, d_work[continual_row]);
}

void EchoProfile::measure(const cf32* cells, int symbols, int64_t index)
{
    const Elementwise& row = elementwise();
    cf32* const product = d_work[product_row];
    cf32* const agreement = d_block.agreement.data();
    for (std::vector<float>& half : d_halves)
        half.assign(d_period, 0.0F);
    std::ranges::fill(d_block.change, 0.0F);
    std::ranges::fill(d_block.agreement, cf32());
    for (int n = 0; n < symbols; ++n, cells += d_mode.fft_len) {
        cf32* const scattered = d_work[scattered_rows + n % 2];
        transform(cells, static_cast<int>((index + n) % pilot_phases), scattered);
        row.add_power(scattered, 1, d_halves.at(2 * n / symbols).data(), d_period);
        row.multiply_conj(d_work[continual_row], scattered, product, d_bins);
        row.add_scaled(agreement, product, 1.0F, agreement, d_bins);
        if (n == 0)
            continue;
        row.add_scaled(scattered, d_work[scattered_rows + 1 - n % 2], -1.0F, product, d_bins);
        row.add_power(product, 0.5F / (1 - 1 / static_cast<float>(symbols)), d_block.change.data(),
                      d_bins);
    }

    // Every block counts the same, so that a burst of interference is soon forgotten.
    const double power = total(d_halves[0]) + total(d_halves[1]);
    const auto gain = static_cast<float>(power > 1e-30 ? 1 / power : 0);
    for (int bin = 0; bin < d_period; ++bin)
        d_block.power[bin] = (d_halves[0][bin] *= gain) + (d_halves[1][bin] *= gain);
    for (float& change : d_block.change)
        change *= gain;
    row.scale(agreement, gain, agreement, d_bins);
    d_noise_share = gain > 0 ? std::min(1.0, 1.0 * noise_floor(d_block.power) * d_period) : 1;
}

EchoProfile::Match EchoProfile::match(std::span<const float> earlier,
                                      std::span<const float> later) const
{
    constexpr int reach = 16;
    const auto correlation = [&](std::span<const float> a, std::span<const float> b, int lag) {
        float sum = 0;
        for (int bin = 0; bin < d_period; ++bin)
            sum += a[bin] * b[(bin + lag) & (d_period - 1)];
        return static_cast<double>(sum) + 1e-20;
    };
    std::array<double, 2 * reach + 1> values{};
    for (int lag = -reach; lag <= reach; ++lag)
        values[lag + reach] = correlation(earlier, later, lag);
    const auto* const peak = std::max_element(values.begin() + 1, values.end() - 1);
    const double rise = std::log(peak[0] / peak[-1]);
    const double fall = std::log(peak[0] / peak[1]);
    const double between = rise > 0 && fall > 0 ? (rise - fall) / (2 * (rise + fall)) : 0;
    return {(static_cast<double>(peak - values.begin() - reach) + between) / bins_per_sample,
            *peak / std::sqrt(correlation(earlier, earlier, 0) * correlation(later, later, 0))};
}

EchoProfile::Match EchoProfile::match_halves() const
{
    return match(d_halves[0], d_halves[1]);
}

EchoProfile::Match EchoProfile::match_average() const
{
    // A jump by an alias period leaves the scattered pilots' profile as it was.
    Match result = match(d_average.power, d_block.power);
    const auto lag = static_cast<int>(std::lround(result.shift * bins_per_sample));
    std::array<double, pilot_phases> overlaps{};
    for (int alias = 0; alias < pilot_phases; ++alias)
        for (int bin = 0; bin < d_bins; ++bin)
            overlaps[alias] +=
                d_average.agreement[bin].real() *
                d_block.agreement[(bin + lag + alias * d_period) & (d_bins - 1)].real();
    if (*std::ranges::max_element(overlaps) > 2 * overlaps[0])
        result.likeness = 0;
    return result;
}

void EchoProfile::average(float weight)
{
    const auto move = [&](auto& average, const auto& block) {
        for (size_t i = 0; i < average.size(); ++i)
            average[i] += weight * (block[i] - average[i]);
    };
    move(d_average.power, d_block.power);
    move(d_average.change, d_block.change);
    move(d_average.agreement, d_block.agreement);
}

float EchoProfile::steady(int bin, int alias) const
{
    return d_average.power[bin] - d_average.change[bin + alias * d_period];
}

/// The correlation from symbol to symbol of the strongest path, or 0 if it is negative.
double EchoProfile::slowness() const
{
    const auto bin =
        static_cast<int>(std::ranges::max_element(d_average.power) - d_average.power.begin());
    const int alias = std::ranges::max({0, 1, 2, 3}, {}, [&](int each) {
        return d_average.agreement[bin + each * d_period].real();
    });
    return std::max(0.0, steady(bin, alias) / (d_average.power[bin] + 1e-20));
}

/// Shares the bins of a peak among the aliases that the evidence speaks for. Without any, it goes
/// next to a stronger path.
void EchoProfile::place(const Peak& peak, double centre, double slowness,
                        std::span<const float> excess, std::vector<Path>& paths) const
{
    const double reach = (d_mode.cp_len + 32) * bins_per_sample;
    const double trust = std::min(2.0, 30 * peak.power + 1 - slowness);
    const double doubt =
        0.6 * trust * std::sqrt(peak.power / static_cast<double>(d_continual.size()));
    const double middle = (peak.begin + peak.end) / 2.0;

    std::array<double, pilot_phases> scores{};
    std::array<double, pilot_phases> offsets{}; // from a bin to its alias
    std::array<double, pilot_phases> distances{};
    for (int alias = 0; alias < pilot_phases; ++alias) {
        const double away =
            std::remainder(middle + alias * d_period - centre * bins_per_sample, d_bins);
        offsets[alias] = centre * bins_per_sample + away - middle;
        distances[alias] = paths.empty() ? std::abs(away) : d_bins;
        for (const Path& path : paths)
            distances[alias] = std::min(
                distances[alias], std::abs(middle + offsets[alias] - path.delay * bins_per_sample));
        for (int bin = peak.begin; bin < peak.end && std::abs(away) <= reach; ++bin)
            scores[alias] += slowness * steady(bin, alias) +
                             trust * d_average.agreement[bin + alias * d_period].real();
    }
    const double least = doubt + 0.2 * std::max(*std::ranges::max_element(scores), 2 * peak.power);
    std::ranges::replace_if(
        scores, [&](double score) { return score < least; }, 0);
    if (total(scores) == 0)
        scores[std::ranges::min_element(distances) - distances.begin()] = 1;
    for (int alias = 0; alias < pilot_phases; ++alias)
        for (int bin = peak.begin; bin < peak.end && scores[alias] > 0; ++bin)
            paths.push_back({(bin + offsets[alias]) / bins_per_sample,
                             excess[bin] * scores[alias] / total(scores), steady(bin, alias)});
}

ChannelPrior EchoProfile::paths(double centre) const
{
    const float floor = noise_floor(d_average.power);
    const float threshold = std::max(4 * floor, 3e-4F * *std::ranges::max_element(d_average.power));
    std::vector<float> excess = d_average.power;
    for (float& power : excess)
        power = power > threshold ? power - floor : 0;

    std::vector<Peak> peaks;
    for (int begin = 0, end = 1; begin < d_period; begin = end++) {
        if (excess[begin] == 0)
            continue;
        while (end < d_period && excess[end] >= excess[end - 1])
            ++end;
        while (end < d_period && excess[end] > 0 && excess[end] < excess[end - 1])
            ++end;
        peaks.push_back({begin, end, total(std::span(excess).subspan(begin, end - begin))});
    }
    std::ranges::sort(peaks, std::greater(), &Peak::power);
    const double slow = slowness();
    std::vector<Path> found;
    for (const Peak& peak : peaks)
        place(peak, centre, slow, excess, found);
    std::ranges::sort(found, {}, &Path::delay);

    const double noise = d_noise_share * pilot_amplitude * pilot_amplitude;
    ChannelPrior prior;
    prior.noise_variance = noise / (noise + 1 - d_noise_share);
    const double gain = (1 - prior.noise_variance) / (total(excess) + 1e-20);
    double power = 1e-20;
    double steady = 0;
    for (const Path& path : found) {
        prior.delays.push_back(path.delay);
        prior.powers.push_back(gain * path.power);
        power += path.power;
        steady += path.steady;
    }
    prior.doppler = std::max(least_spread, jakes_spread(steady / power));
    if (steady < 0.15 * power) // J0 is ambiguous from here on, and most of the noise is ICI
        prior.doppler = std::max(prior.doppler, spread_of_ici(d_mode, prior.noise_variance));
    return prior;
}

} // namespace gr::fastfade::dvbt
