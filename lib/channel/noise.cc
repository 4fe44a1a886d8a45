// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/noise.h"

#include "channel/kernels.h"

#include <numbers>

namespace gr::fastfade {
namespace {

// SplitMix64 (Steele, Lea and Flood): a hash of a counter, so skipping ahead is free.
constexpr uint64_t increment = 0x9e3779b97f4a7c15;

uint64_t mix(uint64_t bits)
{
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
}

} // namespace

NoiseSource::NoiseSource(uint64_t seed, uint64_t stream)
    : d_counter(mix(mix(seed + increment) + stream))
{
}

void NoiseSource::fill(std::span<cf32> out)
{
    d_levels.resize(out.size());
    d_angles.resize(out.size());
    for (size_t t = 0; t < out.size(); ++t) {
        d_counter += increment;
        const uint64_t bits = mix(d_counter); // 40 for the level, 24 for the angle
        d_levels[t] = static_cast<float>(static_cast<int64_t>(bits >> 24) + 1) * 0x1p-40F;
        d_angles[t] =
            (static_cast<float>(bits & 0xffffff) * 0x1p-23F - 1) * std::numbers::pi_v<float>;
    }
    channel_kernels::gaussians(d_levels.data(), d_angles.data(), static_cast<int>(out.size()),
                               out.data());
}

void NoiseSource::skip(size_t count)
{
    d_counter += increment * count;
}

} // namespace gr::fastfade
