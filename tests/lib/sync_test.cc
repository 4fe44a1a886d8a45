// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"
#include "sync/sample_history.h"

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

} // namespace
} // namespace gr::fastfade
