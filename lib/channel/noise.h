// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

#include <cstdint>
#include <span>

namespace gr::fastfade {

/// Seeded white complex Gaussian noise of unit variance.
class NoiseSource
{
public:
    /// Different streams of one seed are independent.
    NoiseSource(uint64_t seed, uint64_t stream);

    /// The size of `out` is a multiple of max_lanes.
    void fill(std::span<cf32> out);
    void skip(size_t count);

private:
    uint64_t d_counter;
    std::vector<float> d_levels;
    std::vector<float> d_angles;
};

} // namespace gr::fastfade
