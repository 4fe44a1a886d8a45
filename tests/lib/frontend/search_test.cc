// SPDX-License-Identifier: GPL-3.0-or-later
// The frame search alone, on frames whose place and offset are known.
#include "frontend/find/preamble_finder.h"
#include "standards/burst/burst_transmitter.h"
#include "standards/comb/comb_format.h"
#include "standards/ieee80211/ieee80211_format.h"
#include "support.h"

namespace gr::fastfade {
namespace {
namespace search {

constexpr int frame_start = 3001;

struct Echo {
    int delay;
    double gain;
    double doppler = 0; ///< cycles per symbol
};

struct Air {
    std::vector<Echo> paths{{0, 1}};
    double offset = 0; ///< in carriers
    double snr_db = 20;
    int antennas = 1;
};

class FrameSearch : public testing::TestWithParam<const char*>
{
protected:
    static std::unique_ptr<FrameFormat> make_format()
    {
        return GetParam() == std::string("comb128") ? make_comb_format(128)
                                                    : make_ieee80211_format();
    }

    AntennaStreams receive(const Air& air, unsigned seed) const
    {
        double power = 0;
        for (const cf32 sample : sent)
            power += std::norm(sample) / static_cast<double>(sent.size());
        std::vector<cf32> planar;
        for (int antenna = 0; antenna < air.antennas; ++antenna) {
            std::vector<cf32> samples = noise(3 * frame_start + sent.size(), seed += 1000);
            for (cf32& sample : samples)
                sample *= static_cast<float>(std::sqrt(power / 2 * std::pow(10, -air.snr_db / 10)));
            for (const Echo& path : air.paths) {
                const double frequency =
                    air.offset / preamble.fft_len + path.doppler / preamble.symbol_len();
                const double phase = 0.37 * seed * (1 + path.delay);
                for (int t = 0; t < std::ssize(sent); ++t)
                    samples[frame_start + path.delay + t] +=
                        sent[t] * cf32(path.gain * turn(phase + frequency * t));
            }
            planar.insert(planar.end(), samples.begin(), samples.end());
        }
        return streams_of(planar, air.antennas);
    }

    AntennaStreams streams_of(std::span<const cf32> planar, int antennas) const
    {
        AntennaStreams streams(antennas, PreambleFinder::make_history(preamble));
        streams.append({planar, antennas});
        return streams;
    }

    PreambleFinder make_finder() const { return {preamble, format->shape().head}; }

    static double first_path(const Placement& found)
    {
        return found.start - SampleTime() + found.first_delay;
    }

    /// The first that lies within a prefix of the frame. A header would refuse any other.
    std::optional<Placement> find(const Air& air, unsigned seed = 0) const
    {
        const AntennaStreams streams = receive(air, seed);
        PreambleFinder finder = make_finder();
        while (const std::optional<Placement> found = finder.next(streams))
            if (std::abs(first_path(*found) - frame_start) <= preamble.cp_len)
                return found;
        return std::nullopt;
    }

    int count_found(const Air& air, int trials) const
    {
        int count = 0;
        for (int seed = 0; seed < trials; ++seed) {
            const std::optional<Placement> found = find(air, seed);
            count += found && std::abs(found->carrier_offset * preamble.fft_len - air.offset) < 0.25
                         ? 1
                         : 0;
        }
        return count;
    }

    std::unique_ptr<FrameFormat> format = make_format();
    const Preamble& preamble = format->shape().preamble;
    std::vector<cf32> sent =
        BurstTransmitter(make_format(), {}).modulate(std::vector<uint8_t>(60, 0x5a));
};

INSTANTIATE_TEST_SUITE_P(Of, FrameSearch, testing::Values("comb128", "ieee80211"),
                         [](const auto& info) { return info.param; });

TEST_P(FrameSearch, FindsTheStartAndAnyOffsetInItsRange)
{
    for (const double share : {-0.95, -0.4, 0.0, 0.13, 0.95}) {
        const double offset = share * preamble.most_offset;
        const std::optional<Placement> found = find({.offset = offset});
        ASSERT_TRUE(found) << offset;
        EXPECT_NEAR(first_path(*found), frame_start, 1);
        EXPECT_NEAR(found->carrier_offset * preamble.fft_len, offset, 0.03);
    }
}

TEST_P(FrameSearch, TimesByTheFirstPathAndKeepsEveryPathInThePrefix)
{
    constexpr int echo = 10;
    for (const double doppler : {0.0, 0.15}) {
        const std::optional<Placement> found =
            find({.paths = {{0, 0.5, doppler}, {echo, 0.85, -doppler}}, .offset = 1.3});
        ASSERT_TRUE(found) << doppler;
        EXPECT_NEAR(first_path(*found), frame_start, 1);
        const int64_t window = found->start.nearest() + preamble.cp_len;
        EXPECT_GE(window, frame_start + echo);
        EXPECT_LE(window, frame_start + preamble.cp_len);
        EXPECT_NEAR(found->carrier_offset * preamble.fft_len, 1.3, 0.03 + doppler);
    }
}

TEST_P(FrameSearch, FindsFramesAsWeakAsTheNoiseAndWeakerOnMoreAntennas)
{
    constexpr int trials = 10;
    EXPECT_GE(count_found({.offset = 0.6, .snr_db = 0}, trials), trials - 1);
    EXPECT_GE(count_found({.offset = 0.6, .snr_db = -4, .antennas = 4}, trials), trials - 1);
}

TEST_P(FrameSearch, FindsNothingInNoiseOrInATone)
{
    for (const double tone : {0.0, 10.0}) {
        std::vector<cf32> samples = noise(100'000, 3);
        for (int t = 0; t < std::ssize(samples); ++t)
            samples[t] += cf32(tone * turn(0.0731 * t));
        EXPECT_FALSE(make_finder().next(streams_of(samples, 1))) << tone;
    }
}

} // namespace search
} // namespace
} // namespace gr::fastfade
