// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/tune/mixer.h"
#include "frontend/tune/resampler.h"
#include "support.h"

#include <array>
#include <limits>

namespace gr::fastfade {
namespace {

cf32 tone(double cycles)
{
    return cf32(turn(cycles));
}

KERNEL_SUITE(Tune);

/// The worst error, away from the ends, of a resampled tone from one of amplitude `gain`.
float resampling_error(double step, double cycles_per_input, float gain)
{
    std::vector<cf32> in(3000);
    for (size_t n = 0; n < in.size(); ++n)
        in[n] = tone(cycles_per_input * static_cast<double>(n));
    Resampler resampler(step, 0.82);
    std::vector<cf32> out;
    for (size_t begin = 0; begin < in.size(); begin += 30)
        resampler.push(std::span(in).subspan(begin, 30), out);
    resampler.finish(out);
    EXPECT_NEAR(out.size(), in.size() / step, 1);
    float worst = 0;
    for (size_t m = out.size() / 4; m < out.size() * 3 / 4; ++m)
        worst = std::max(worst, std::abs(out[m] - gain * tone(cycles_per_input * step * m)));
    return worst;
}

TEST_P(Tune, ResamplerKeepsTheOccupiedBandInTime)
{
    for (const double step : {0.3, 0.995, 1.25, 2.4, 10.0})
        EXPECT_LT(resampling_error(step, 0.41 / std::max(step, 1.0), 1), 2.5e-3) << step;
}

TEST_P(Tune, ResamplerStopsWhatWouldFoldOntoTheOccupiedBand)
{
    for (const double step : {1.25, 2.4, 10.0})
        EXPECT_LT(resampling_error(step, 0.59 / step, 0), 1e-3) << step;
}

TEST_P(Tune, MixerShiftsAToneAndDropsDcAndNan)
{
    constexpr double shift = -0.1234;
    Mixer mixer(shift);
    std::array<cf32, Mixer::block_len> block;
    block.fill({3e10F, 0});
    block[5] = std::numeric_limits<float>::quiet_NaN();
    block[6] = std::numeric_limits<float>::infinity();
    EXPECT_EQ(mixer.shift(block), 2);
    for (int start = Mixer::block_len; start < 4 * Mixer::block_len; start += Mixer::block_len) {
        for (int n = 0; n < Mixer::block_len; ++n)
            block[n] = tone(0.25 * (start + n)) + cf32(2, -1);
        EXPECT_EQ(mixer.shift(block), 0);
        for (int n = 0; n < Mixer::block_len; ++n)
            ASSERT_LT(std::abs(block[n] - tone((0.25 + shift) * (start + n))), 1e-4);
    }
}

} // namespace
} // namespace gr::fastfade
