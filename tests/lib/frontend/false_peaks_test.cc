// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/find/false_peaks.h"

#include <gtest/gtest.h>

namespace gr::fastfade {
namespace {

TEST(FalsePeaks, APeakInEveryFrameIsRarelyExaminedButAHigherOneIs)
{
    FalsePeaks peaks(100, 1);
    int examined = 0;
    for (int64_t start = 0; start < 100'000; start += 100) {
        ASSERT_FALSE(peaks.hides(start, 30));
        if (!peaks.hides(start, 20)) {
            ++examined;
            peaks.add(start, 20);
        }
    }
    EXPECT_LT(examined, 20);
    EXPECT_GT(examined, 1000 / 128);
}

TEST(FalsePeaks, OnesThatComeNowAndThenHideNoFrame)
{
    FalsePeaks peaks(100, 1);
    for (int64_t start = 0; start < 10'000; start += 500) {
        peaks.add(start, 20);
        EXPECT_FALSE(peaks.hides(start + 50, 10));
    }
}

} // namespace
} // namespace gr::fastfade
