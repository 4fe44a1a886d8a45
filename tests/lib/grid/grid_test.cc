// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/constellation.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <random>

namespace gr::fastfade {
namespace {

TEST(Constellation, DecisionsAndLlrsMatchAnExhaustiveSearch)
{
    std::mt19937 random(1);
    std::normal_distribution<float> normal;
    for (const char* name : {"bpsk", "qpsk", "8psk", "16qam", "64qam"}) {
        const Constellation constellation(parse_modulation(name));
        const auto points = constellation.points();
        for (int trial = 0; trial < 500; ++trial) {
            const cf32 value{normal(random), normal(random)};
            std::array<float, 6> llrs{};
            constellation.demap(value, 3, llrs.data());
            for (int bit = 0; bit < constellation.bits(); ++bit) {
                std::array<float, 2> nearest{1e9, 1e9};
                for (size_t label = 0; label < points.size(); ++label)
                    nearest[(label >> bit) & 1] =
                        std::min(nearest[(label >> bit) & 1], std::norm(value - points[label]));
                EXPECT_NEAR(llrs[bit], 3 * (nearest[0] - nearest[1]), 1e-3) << name;
                EXPECT_EQ((constellation.decide(value) >> bit) & 1, llrs[bit] > 0) << name;
            }
        }
    }
}

} // namespace
} // namespace gr::fastfade
