// SPDX-License-Identifier: GPL-3.0-or-later
#include "small_description.h"

namespace gr::fastfade {
namespace {

KERNEL_SUITE(Described);

TEST_P(Described, AUsersDecoderIsCalledUntilItsCheckHolds)
{
    const Description description = small_description();
    std::vector<uint8_t> payload(waveform_info(description).max_payload_bytes);
    std::ranges::generate(payload, std::mt19937(2));
    const std::vector<cf32> sent = make_transmitter(description)->modulate(payload);
    std::vector<cf32> received = noise(2000, 3);
    for (size_t t = 0; t < sent.size(); ++t)
        received[700 + t] += 80.0F * sent[t] * cf32(turn(2.4 / 64 * t));

    int calls = 0;
    const auto decode = [&](std::span<const float> llrs) {
        Decoded decoded{++calls == 2, {}, std::vector<uint8_t>(llrs.size() / 8)};
        for (size_t i = 0; i < llrs.size(); ++i) {
            decoded.extrinsic.push_back((payload[i / 8] >> (7 - i % 8) & 1) != 0 ? 9 : -9);
            decoded.payload[i / 8] |= (llrs[i] > 0 ? 0x80 : 0) >> i % 8;
        }
        return decoded;
    };
    const auto receiver = make_receiver(description, {}, decode);
    std::vector<Frame> frames = receiver->push(received);
    std::ranges::move(receiver->flush(), std::back_inserter(frames));
    ASSERT_EQ(frames.size(), 1);
    EXPECT_EQ(frames[0].sample, 700);
    EXPECT_EQ(calls, 2);
    EXPECT_TRUE(frames[0].ok);
    EXPECT_EQ(frames[0].payload, payload);
}

} // namespace
} // namespace gr::fastfade
