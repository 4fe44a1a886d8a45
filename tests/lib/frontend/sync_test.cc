// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/sample_history.h"
#include "support.h"

#include <limits>

namespace gr::fastfade {
namespace {

KERNEL_SUITE(Sync);

TEST_P(Sync, TheCorrelatorMatchesPlainSumsAndZeroesWhatIsNotFinite)
{
    constexpr int block_len = 32;
    constexpr int lag = 21;
    std::vector<cf32> samples = noise(500, 1);
    samples[300] = std::numeric_limits<float>::quiet_NaN();
    samples[350] = {0, std::numeric_limits<float>::infinity()};
    SampleHistory history(block_len, lag, 0);
    EXPECT_EQ(history.append(std::span(samples).first(301)), 1);
    EXPECT_EQ(history.append(std::span(samples).subspan(301)), 1);
    samples[300] = samples[350] = 0;

    SampleSums plain;
    for (int t = 9 * block_len; t < 13 * block_len; ++t) {
        plain.sum += samples[t];
        plain.lagged_sum += samples[t - lag];
        plain.correlation += samples[t] * std::conj(samples[t - lag]);
        plain.energy += std::norm(samples[t]);
        plain.lagged_energy += std::norm(samples[t - lag]);
    }
    const SampleSums sums = history.sums(13, 4);
    EXPECT_LT(distance(sums.sum, plain.sum), 1e-3);
    EXPECT_LT(distance(sums.lagged_sum, plain.lagged_sum), 1e-3);
    EXPECT_LT(distance(sums.correlation, plain.correlation), 1e-3);
    EXPECT_NEAR(sums.energy, plain.energy, 1e-3);
    EXPECT_NEAR(sums.lagged_energy, plain.lagged_energy, 1e-3);
}

TEST_P(Sync, TheScreenStopsAtTheFirstWindowThatRepeatsAtAnyLevel)
{
    constexpr int block_len = 16;
    constexpr int lag = 32;
    constexpr int window = 8;
    for (const float level : {1e-9F, 1.0F, 1e9F}) {
        std::vector<cf32> samples = noise(2000, 1);
        for (int t = 60 * block_len; t < 70 * block_len; ++t)
            samples[t] = samples[t - lag];
        for (cf32& sample : samples)
            sample = level * (sample + 3.0F); // a constant repeats too, and does not count
        SampleHistory history(block_len, lag, 0);
        history.append(samples);
        EXPECT_EQ(history.first_coherent(20, 120, window, 0.99F), 60 + window);
        EXPECT_EQ(history.first_coherent(20, 55, window, 0.45F), 55);
    }
}

} // namespace
} // namespace gr::fastfade
