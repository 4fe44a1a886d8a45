// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/simulator.h"
#include "standards/burst/burst_transmitter.h"
#include "standards/ieee80211/ieee80211_format.h"
#include "support.h"

#include <cstdlib>
#include <filesystem>
#include <fstream>

namespace gr::fastfade {
namespace {

KERNEL_SUITE(Waveform);

/// Every kernel of the engine has its part in this: one tap alone does not deliver.
TEST_P(Waveform, AFastFadingFrameNeedsTheEqualiser)
{
    const std::vector<uint8_t> payload(300, 0x3c);
    const std::vector<cf32> sent =
        FrameTransmitter::make("comb128", {"64qam", "3/4"})->modulate(payload);
    ChannelSimulator channel(
        {{{0, Sinusoids{{1, -0.3}, {0.6, 0.3}}}, {3.4, Sinusoids{{-0.9}, {0.6}}}},
         {.doppler = 0.3 / 144}});
    std::vector<cf32> received;
    channel.push(sent, received);
    channel.flush(received);
    for (const std::string method : {"auto", "one-tap"}) {
        const auto receiver = FrameReceiver::make("comb128", {.method = method});
        std::vector<Frame> frames = receiver->push(received);
        std::ranges::move(receiver->flush(), std::back_inserter(frames));
        ASSERT_EQ(frames.size(), 1);
        EXPECT_EQ(frames[0].ok && frames[0].payload == payload, method == "auto") << method;
    }
}

template <typename T>
std::vector<T> read_file(const std::filesystem::path& path)
{
    std::vector<T> values(std::filesystem::file_size(path) / sizeof(T));
    std::ifstream(path, std::ios::binary)
        .read(reinterpret_cast<char*>(values.data()), values.size() * sizeof(T));
    return values;
}

/// Its FCS is wrong, so it goes in as a block. The standard prints three decimals.
TEST(Ieee80211, SendsTheSamplesOfAnnexG)
{
    const char* const folder = std::getenv("FASTFADE_RECORDINGS");
    if (folder == nullptr)
        GTEST_SKIP() << "FASTFADE_RECORDINGS does not name a folder of real recordings";
    const std::filesystem::path recordings(folder);
    const auto expected = read_file<cf32>(recordings / "annex-g-packet.cf32");
    const std::vector<cf32> sent =
        BurstTransmitter(make_ieee80211_format(), {"16qam", "3/4"})
            .modulate_block(read_file<uint8_t>(recordings / "annex-g-psdu.bin"));
    ASSERT_EQ(sent.size(), expected.size());
    for (size_t t = 0; t < sent.size(); ++t)
        EXPECT_LT(distance(sent[t], expected[t]), 1e-3) << t;
}

} // namespace
} // namespace gr::fastfade
