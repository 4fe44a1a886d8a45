// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <numbers>
#include <random>

namespace gr::fastfade {

/// Runs each test once for each instruction set of this machine.
class OnEachInstructionSet : public testing::TestWithParam<int64_t>
{
    void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam()); }
    void TearDown() override { hwy::SetSupportedTargetsForTest(0); }
};

#define KERNEL_SUITE(Suite)                                                                        \
    struct Suite : OnEachInstructionSet {                                                          \
    };                                                                                             \
    INSTANTIATE_TEST_SUITE_P(On, Suite, testing::ValuesIn(hwy::SupportedAndGeneratedTargets()),    \
                             [](const auto& info) { return hwy::TargetName(info.param); })

inline std::complex<double> turn(double cycles)
{
    return std::polar(1.0, 2 * std::numbers::pi * cycles);
}

/// Gaussian, with unit variance in each part.
inline std::vector<cf32> noise(size_t count, unsigned seed)
{
    std::mt19937 random(seed);
    std::normal_distribution<float> normal;
    std::vector<cf32> values(count);
    for (cf32& value : values)
        value = {normal(random), normal(random)};
    return values;
}

/// The padding stays zero.
inline Plane<cf32> noise_plane(int rows, int columns, unsigned seed, float scale = 1)
{
    Plane<cf32> plane(rows, columns);
    const std::vector<cf32> values = noise(static_cast<size_t>(rows) * columns, seed);
    for (int i = 0; i < rows * columns; ++i)
        plane[i / columns][i % columns] = scale * values[i];
    return plane;
}

/// From `least` to `most`, the padding too.
inline Plane<float> uniform_plane(int rows, int columns, unsigned seed, float least, float most)
{
    std::mt19937 random(seed);
    std::uniform_real_distribution<float> uniform(least, most);
    Plane<float> plane(rows, columns);
    std::generate_n(plane.data(), plane.size(), [&] { return uniform(random); });
    return plane;
}

inline double distance(std::complex<double> a, std::complex<double> b)
{
    return std::abs(a - b);
}

} // namespace gr::fastfade
