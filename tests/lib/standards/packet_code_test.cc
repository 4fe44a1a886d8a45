// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/described/packet_code.h"

#include "fec/bits.h"
#include "fec/crc.h"
#include "small_description.h"

namespace gr::fastfade {
namespace {

class ShortCrc : public testing::TestWithParam<std::string>
{
protected:
    static PacketCode code_named(const std::string& name)
    {
        Description description = small_description();
        description.crc = "crc16";
        description.code = name;
        return PacketCode(description);
    }

    /// Of a word whose CRC holds, as that of one wrong word in 65,536 does.
    std::vector<float> llrs_of(uint8_t byte, float size)
    {
        std::vector<float> llrs;
        for (const uint8_t bit : d_code.encode(std::vector(d_code.max_payload_bytes(), byte)))
            llrs.push_back(bit != 0 ? size : -size);
        return llrs;
    }

    static constexpr float faint = 0.3F;
    static constexpr float sure = 12;
    PacketCode d_code = code_named(GetParam());
};

TEST_P(ShortCrc, AHopelessFrameHasOneChanceInFortyTries)
{
    for (int frame = 0; frame < 2; ++frame) {
        d_code.restart();
        EXPECT_TRUE(d_code.decode(llrs_of(0, faint)));
        for (uint8_t word = 1; word < 40; ++word)
            EXPECT_FALSE(d_code.decode(llrs_of(word, faint))) << "try " << int{word};
    }
}

TEST_P(ShortCrc, ALaterWordPassesIfItIsLikelyOrComesTwice)
{
    d_code.restart();
    d_code.decode(llrs_of(0, faint));
    EXPECT_TRUE(d_code.decode(llrs_of(1, sure)));
    EXPECT_FALSE(d_code.decode(llrs_of(2, faint)));
    EXPECT_TRUE(d_code.decode(llrs_of(2, faint)));
}

INSTANTIATE_TEST_SUITE_P(Codes, ShortCrc, testing::Values("", "convolutional", "ldpc", "turbo"));

TEST(PacketCode, TheZerosAfterThePayloadAreChecked)
{
    Description description = small_description();
    description.crc = "crc16";
    PacketCode code(description);
    const auto passes_with = [&](uint8_t padding) {
        std::vector<uint8_t> block{1, 'x', padding};
        block.resize(1 + code.max_payload_bytes());
        const uint16_t crc = crc16(block);
        block.insert(block.end(), {static_cast<uint8_t>(crc), static_cast<uint8_t>(crc >> 8)});
        scramble(block, 0x5D);
        std::vector<uint8_t> bits;
        append_bits(block, bits);
        std::vector<float> llrs(frame_bit_count(description));
        std::ranges::transform(bits, llrs.begin(), [](uint8_t bit) { return bit != 0 ? 9 : -9; });
        code.restart();
        return code.decode(llrs);
    };
    EXPECT_TRUE(passes_with(0));
    EXPECT_FALSE(passes_with(1));
}

} // namespace
} // namespace gr::fastfade
