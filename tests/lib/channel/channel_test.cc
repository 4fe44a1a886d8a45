// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/simulator.h"
#include "support.h"

namespace gr::fastfade {
namespace {

KERNEL_SUITE(Channel);

TEST_P(Channel, TreatsAToneAsTheModelSays)
{
    constexpr double tone = 0.41;
    constexpr double doppler = 0.013;
    constexpr double offset = -0.07;
    for (const double clock_ppm : {-5000.0, 0.0, 5000.0}) {
        ChannelSimulator simulator(
            {{{2.3, Sinusoids{{1, -0.4}, {0.5, 0.3}}}, {9, Sinusoids{{0}, {0.2}}}},
             {doppler, offset, clock_ppm, 0}});
        std::vector<cf32> out;
        for (int length = 0, t = 0; length < 70; ++length) { // pieces of every length
            std::vector<cf32> piece(length);
            for (cf32& sample : piece)
                sample = cf32(turn(tone * t++));
            simulator.push(piece, out);
        }
        ASSERT_GT(out.size(), 2000U);
        for (int n = 60; n < std::ssize(out); ++n) {
            const auto sent = [&](double delay) {
                return turn(tone * (n - delay) * (1 + clock_ppm * 1e-6));
            };
            const auto gain = 0.5 * turn(doppler * n) + 0.3 * turn(-0.4 * doppler * n);
            const cf32 expected(turn(offset * n) * (gain * sent(2.3) + 0.2 * sent(9)));
            ASSERT_LT(std::abs(out[n] - expected), 1e-3) << n;
        }
    }
}

TEST_P(Channel, MakesGaussianNoise)
{
    std::vector<cf32> values(1 << 16);
    NoiseSource(1, 2).fill(values);
    double power = 0;
    double fourth = 0;
    for (const cf32 value : values) {
        power += std::norm(value) / static_cast<double>(values.size());
        fourth += std::pow(std::norm(value), 2) / static_cast<double>(values.size());
    }
    EXPECT_NEAR(power, 1, 0.02);
    EXPECT_NEAR(fourth, 2, 0.08);
}

TEST_P(Channel, GoesOnAfterEveryFlush)
{
    for (const double clock_ppm : {-1e4, 0.0, 1e4}) {
        ChannelSimulator simulator(
            {{{0.5, Autoregression{{0.9}, {1.0}, 0.19, 0.1}}, {70, TrainPass{1, 100, 2}}},
             {0.1, 0, clock_ppm, 1}});
        std::vector<cf32> out;
        int count = 0;
        for (int n = 0; n < 500; count += n++ % 5) {
            simulator.push(std::vector<cf32>(n % 5, 1), out);
            simulator.flush(out);
        }
        EXPECT_NEAR(out.size(), count / (1 + clock_ppm * 1e-6), 1);
    }
}

TEST(ChannelSettings, AreChecked)
{
    const FadingPath path{0, Sinusoids{{0}, {1.0}}};
    EXPECT_THROW(ChannelSimulator({{}, {}}), std::invalid_argument);
    EXPECT_THROW(ChannelSimulator({{path}, {.doppler = 0.2}}), std::invalid_argument);
    EXPECT_THROW(ChannelSimulator({{{-1, path.gain}}, {}}), std::invalid_argument);
    EXPECT_THROW(ChannelSimulator({{{0, Sinusoids{{0, 1}, {1.0}}}}, {}}), std::invalid_argument);
    EXPECT_THROW(ChannelSimulator({{{0, Autoregression{}}}, {}}), std::invalid_argument);
}

} // namespace
} // namespace gr::fastfade
