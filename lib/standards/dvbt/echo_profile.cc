// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/echo_profile.h"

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

template <typename T>
void blend_values(std::vector<T>& values, float keep, const std::vector<T>& other, float gain)
{
    values.resize(other.size());
    for (size_t i = 0; i < values.size(); ++i)
        values[i] = keep * values[i] + gain * other[i];
}

/// The Jakes spread that leaks this share of the power: x / (1 + 0.6 x), x = (pi fd N Ts)^2 / 6.
double spread_of_ici(Mode mode, double share)
{
    share = std::min(share, 0.6);
    return std::sqrt(6 * share / (1 - 0.6 * share)) / std::numbers::pi * mode.symbol_len() /
           mode.fft_len;
}

} // namespace

void EchoProfile::Sums::blend(float keep, const Sums& other, float gain)
{
    blend_values(power, keep, other.power, gain);
    blend_values(change, keep, other.change, gain);
    blend_values(agreement, keep, other.agreement, gain);
}

void EchoProfile::Block::blend(float keep, const Block& other, float gain)
{
    sums.blend(keep, other.sums, gain);
    for (size_t half = 0; half < halves.size(); ++half)
        blend_values(halves.at(half), keep, other.halves.at(half), gain);
    blend_values(powers, keep, other.powers, gain);
    blend_values(path_powers, keep, other.path_powers, gain);
}

EchoProfile::EchoProfile(Mode mode)
    : d_mode(mode), d_bins(mode.fft_len / 2), d_period(d_bins / pilot_phases), d_fft(d_bins),
      d_continual(continual_carriers(mode)), d_taper(mode.carriers() / pilot_step + 1),
      d_work(pilot_row_count, d_bins), d_average{std::vector<float>(d_period),
                                                 std::vector<float>(d_bins),
                                                 std::vector<cf32>(d_bins)},
      d_is_path(d_period)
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

void EchoProfile::measure_stream(const cf32* cells, int symbols, int64_t index)
{
    const Elementwise& row = elementwise();
    auto& [sums, halves, powers, path_powers] = d_stream;
    for (std::vector<float>& half : halves)
        half.assign(d_period, 0.0F);
    sums.change.assign(d_bins, 0.0F);
    sums.agreement.assign(d_bins, cf32());
    powers.clear();
    path_powers.clear();
    cf32* const product = d_work[product_row];
    for (int n = 0; n < symbols; ++n, cells += d_mode.fft_len) {
        cf32* const scattered = d_work[scattered_rows + n % 2];
        transform(cells, static_cast<int>((index + n) % pilot_phases), scattered);
        row.add_power(scattered, 1, halves.at(2 * n / symbols).data(), d_period);
        powers.push_back(row.energy(scattered, d_period));
        row.weigh(scattered, d_is_path.data(), product, d_period);
        path_powers.push_back(row.energy(product, d_period));
        row.multiply_conj(d_work[continual_row], scattered, product, d_bins);
        row.add_scaled(sums.agreement.data(), product, 1.0F, sums.agreement.data(), d_bins);
        if (n == 0)
            continue;
        row.add_scaled(scattered, d_work[scattered_rows + 1 - n % 2], -1.0F, product, d_bins);
        row.add_power(product, 0.5F / (1 - 1 / static_cast<float>(symbols)), sums.change.data(),
                      d_bins);
    }
    sums.power = halves[0];
    blend_values(sums.power, 1, halves[1], 1);
}

void EchoProfile::measure(std::span<cf32* const> streams, int symbols, int64_t index)
{
    // A stream's worth is about its SNR, up to 10 dB. One with only noise still has a little.
    constexpr double least_noise = 0.1;
    constexpr double least_worth = 1e-3;
    const auto noise_share_of = [&](const std::vector<float>& power) {
        const double sum = total(power);
        return sum > 1e-30 ? std::min(1.0, noise_floor(power) / sum * d_period) : 1;
    };

    // Every block counts the same, so that a burst of interference is soon forgotten.
    double all_worth = 0;
    for (size_t a = 0; a < streams.size(); ++a) {
        measure_stream(streams[a], symbols, index);
        const double power = total(d_stream.sums.power);
        const double noise = noise_share_of(d_stream.sums.power);
        const double worth = (1 - noise) / (noise + least_noise) + least_worth;
        all_worth += worth;
        const double share = worth / all_worth;
        for (double& gain : d_gains)
            gain *= 1 - share;
        d_gains.at(a) = power > 1e-30 ? share / power : 0;
        d_block.blend(static_cast<float>(1 - share), d_stream, static_cast<float>(d_gains.at(a)));
    }
    d_noise_share = noise_share_of(d_block.sums.power);
}

int EchoProfile::symbols_before_slip() const
{
    // A window that is a tenth of a symbol off leaves this share of the power in the paths.
    constexpr float slipped_share = 0.8F;
    const float least =
        slipped_share * elementwise().inner(d_average.power.data(), d_is_path.data(), d_period);
    auto best = static_cast<int>(d_block.powers.size());
    float lack = 0;
    float most_lack = 0;
    for (int n = best - 1; n >= 0; --n) {
        lack += least - d_block.path_powers[n] / (d_block.powers[n] + 1e-30F);
        if (lack > most_lack) {
            most_lack = lack;
            best = n;
        }
    }
    return best;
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
    return match(d_block.halves[0], d_block.halves[1]);
}

EchoProfile::Match EchoProfile::match_average() const
{
    // A jump by an alias period leaves the scattered pilots' profile as it was.
    Match result = match(d_average.power, d_block.sums.power);
    const auto lag = static_cast<int>(std::lround(result.shift * bins_per_sample));
    std::array<double, pilot_phases> overlaps{};
    for (int alias = 0; alias < pilot_phases; ++alias)
        for (int bin = 0; bin < d_bins; ++bin)
            overlaps[alias] +=
                d_average.agreement[bin].real() *
                d_block.sums.agreement[(bin + lag + alias * d_period) & (d_bins - 1)].real();
    if (*std::ranges::max_element(overlaps) > 2 * overlaps[0])
        result.likeness = 0;
    return result;
}

void EchoProfile::average(float weight)
{
    d_average.blend(1 - weight, d_block.sums, weight);
    const float threshold = path_threshold(noise_floor(d_average.power));
    const int drift = d_period / 128; // in a block, with a clock that is still 35 ppm off
    std::ranges::fill(d_is_path, 0.0F);
    for (int bin = 0; bin < d_period; ++bin)
        for (int away = -drift; away <= drift && d_average.power[bin] > threshold; ++away)
            d_is_path[(bin + away) & (d_period - 1)] = 1;
}

float EchoProfile::path_threshold(float floor) const
{
    return std::max(4 * floor, 3e-4F * std::ranges::max(d_average.power));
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
    const float threshold = path_threshold(floor);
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
