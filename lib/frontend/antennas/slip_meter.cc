// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/antennas/slip_meter.h"

#include "frontend/antennas/cable_delay.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

namespace gr::fastfade {
namespace {

/// Short enough that a channel that can be decoded hardly turns in it, with a usual prefix.
constexpr unsigned least_block = 256;
/// Enough that fades average out, and that a window holds a whole short frame.
constexpr int blocks_per_window = 32;
/// Bounds the memory and the time of one measurement, where the prefix is very long.
constexpr int longest_window = 1 << 16;
/// Over the mean of all lags. Noise passes at one lag in e^20, or one window in 60,000.
constexpr float least_peak_power = 20;

} // namespace

SlipMeter::Correlator::Correlator(int count)
    : d_fft(2 * count), d_padded(d_fft.size()), d_one(d_fft.size()), d_other(d_fft.size())
{
}

void SlipMeter::Correlator::add(const cf32* one, const cf32* other, std::span<float> powers)
{
    std::copy_n(one, count(), d_padded.begin());
    d_fft.forward(d_padded.data(), d_one.data());
    std::copy_n(other, count(), d_padded.begin());
    d_fft.forward(d_padded.data(), d_other.data());
    const float scale = 1 / static_cast<float>(d_fft.size());
    for (size_t bin = 0; bin < d_other.size(); ++bin)
        d_other[bin] *= std::conj(d_one[bin]) * scale;
    d_fft.inverse(d_other.data(), d_one.data());
    const size_t reach = powers.size() / 2;
    const size_t last = d_one.size() - 1; // the size is a power of two
    for (size_t index = 0; index < powers.size(); ++index)
        powers[index] += std::norm(d_one[(index - reach) & last]);
}

SlipMeter::SlipMeter(int echo_samples)
    : d_echo_samples(std::clamp(echo_samples, int{CableDelay::reach}, longest_window / 16)),
      d_short(static_cast<int>(std::bit_ceil(std::max(least_block, 4U * d_echo_samples)))),
      d_long(std::min(blocks_per_window * d_short.count(), longest_window))
{
}

void SlipMeter::keep_phases(std::span<cf32> samples)
{
    for (cf32& sample : samples) {
        const float power = std::norm(sample);
        sample = std::isnormal(power) ? sample / std::sqrt(power) : cf32{};
    }
}

std::optional<int> SlipMeter::lag(const cf32* one, const cf32* other)
{
    d_powers.assign(window() + 1, 0);
    d_long.add(one, other, d_powers);
    const auto highest = std::ranges::max_element(d_powers);
    const float mean = std::reduce(d_powers.begin(), d_powers.end()) / float(d_powers.size());
    if (*highest <= least_peak_power * mean)
        return {};
    const int rough = static_cast<int>(highest - d_powers.begin()) - window() / 2;
    if (std::abs(rough) <= d_echo_samples)
        return 0;
    const int early = std::max(-rough, 0);
    const Peak there = peak_of(one + early, other + early + rough, window() - std::abs(rough));
    if (there.excess <= least_dominance * peak_of(one, other, window()).excess)
        return {};
    return rough + there.lag;
}

float SlipMeter::likeness(std::span<const cf32> one, std::span<const cf32> other)
{
    return peak_of(one.data(), other.data(), static_cast<int>(one.size())).excess;
}

/// Its lag is the centre of the strong ones, since each pair of paths gives a peak.
SlipMeter::Peak SlipMeter::peak_of(const cf32* one, const cf32* other, int count)
{
    const int blocks = count / block();
    std::vector<float> powers(2 * d_echo_samples + 1);
    for (int start = 0; start + block() <= count; start += block())
        d_short.add(one + start, other + start, powers);
    std::vector<float> sorted = powers;
    std::ranges::sort(sorted);
    const float floor = sorted[d_echo_samples];
    const float excess = sorted.back() - floor;
    double weight = 0;
    double moment = 0;
    for (int offset = -d_echo_samples; const float power : powers) {
        const double strong = std::max(power - floor - excess / least_dominance, 0.0F);
        weight += strong;
        moment += strong * offset++;
    }
    const auto centre = weight > 0 ? static_cast<int>(std::lround(moment / weight)) : 0;
    return {excess / static_cast<float>(std::max(blocks, 1)), centre};
}

} // namespace gr::fastfade
