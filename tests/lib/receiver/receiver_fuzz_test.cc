// SPDX-License-Identifier: GPL-3.0-or-later
// Mangled frames through each receiver. Under the sanitizers this checks what the headers lead to.
#include <gnuradio/fastfade/waveform.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <random>

namespace gr::fastfade {
namespace {

class ReceiverFuzz : public testing::TestWithParam<std::string>
{
protected:
    size_t below(size_t limit) { return d_random() % limit; }

    std::vector<cf32> frame_of(const std::vector<uint8_t>& payload, const char* modulation)
    {
        return FrameTransmitter::make(GetParam(), {modulation, "3/4"})->modulate(payload);
    }

    /// A frame with another's start, a stretch of nonsense, or an early end.
    std::vector<cf32> mangled(std::vector<cf32> frame)
    {
        const auto donor = frame_of(std::vector<uint8_t>(1 + below(600)), "bpsk");
        const size_t end = below(std::min(frame.size(), donor.size()));
        const size_t begin = below(end + 1);
        const std::array<cf32, 6> gains{0, -1, 1e-3F, 1e30F, NAN, cf32(0, 3)};
        const cf32 gain = gains[below(gains.size())];
        switch (below(3)) {
        case 0:
            std::copy_n(donor.begin(), end, frame.begin());
            break;
        case 1:
            for (size_t n = begin; n < end; ++n)
                frame[n] = gain * donor[n];
            break;
        default:
            frame.resize(end);
        }
        return frame;
    }

    std::mt19937 d_random{1};
};

TEST_P(ReceiverFuzz, NothingFalseComesOutAndTheNextFrameDecodes)
{
    const char* examples = std::getenv("FASTFADE_FUZZ_EXAMPLES");
    const long count = examples != nullptr ? std::strtol(examples, nullptr, 10) : 12;
    const std::vector<uint8_t> payload(40, 0x5A);
    const auto clean = frame_of(payload, "qpsk");
    const auto receiver = FrameReceiver::make(GetParam(), {.keep_view = true});
    const auto check = [&](const std::vector<Frame>& frames) {
        int good = 0;
        for (const Frame& frame : frames) {
            const bool is_donor = std::ranges::count(frame.payload, 0) == std::ssize(frame.payload);
            EXPECT_TRUE(!frame.ok || frame.payload == payload || is_donor);
            EXPECT_TRUE(std::isfinite(frame.snr_db + frame.cfo_hz + frame.doppler_hz));
            good += frame.ok ? 1 : 0;
        }
        return good;
    };
    for (long example = 0; example < count; ++example) {
        check(receiver->push(mangled(clean)));
        if (below(3) == 0)
            check(receiver->flush());
    }
    check(receiver->flush());
    const int before_the_end = check(receiver->push(clean));
    EXPECT_EQ(before_the_end + check(receiver->flush()), 1);
}

INSTANTIATE_TEST_SUITE_P(Waveforms, ReceiverFuzz, testing::Values("comb128", "80211a", "gr-ofdm"));

} // namespace
} // namespace gr::fastfade
