// SPDX-License-Identifier: GPL-3.0-or-later
// That these are LTE's codes, bit for bit, is tested on another transmitter's signals, in Python.
#include "fec/crc.h"
#include "fec/rate_matching.h"
#include "fec/sent_bits.h"
#include "fec/tail_biting.h"
#include "fec/turbo_code.h"

#include <set>

namespace gr::fastfade {
namespace {

KERNEL_SUITE(LteKernels);

TEST(Turbo, EveryInterleaverIsAPermutation)
{
    for (int size = 0; size < turbo::largest_block;) {
        size = turbo::block_size(size + 1);
        std::vector<uint16_t> places = turbo::interleaver(size);
        std::ranges::sort(places);
        EXPECT_EQ(std::ranges::adjacent_find(places), places.end()) << size;
    }
    EXPECT_THROW(turbo::interleaver(41), std::invalid_argument);
}

TEST(Turbo, OneTurnOfTheBufferSendsEachBitOnceButTheFillers)
{
    for (const int version : {0, 1, 2, 3}) {
        const size_t count = turbo::codeword_bits(104) - 10;
        const std::vector<uint32_t> sources = turbo_sources(104, 5, version, count);
        const std::set<uint32_t> sent(sources.begin(), sources.end());
        EXPECT_EQ(sent.size(), count);
        EXPECT_EQ(*sent.begin(), 2);
    }
}

/// Shannon's limit for rate 1/2 is 0.2 dB. The blocks have 1, 4, 16 and 32 pieces.
TEST_P(LteKernels, TurboDecodesNearCapacity)
{
    for (const auto& [count, snr_db] :
         {std::pair{40UL, 6.0F}, {400UL, 2.7F}, {1632UL, 1.9F}, {6144UL, 1.5F}}) {
        const std::vector<uint8_t> bits = some_bits(count);
        const auto code = plain_code({Code::turbo, {}}, count, 2 * count);
        const std::vector<float> llrs = heard_at(encoded(*code, bits), snr_db, 1);
        EXPECT_TRUE(std::ranges::equal(code->decode(llrs), bits)) << count;
    }
}

TEST(Turbo, SilencePassesNoCrc)
{
    TurboBlockCode code(256);
    code.arrange(turbo_sources(256, 0, 0, 600));
    EXPECT_FALSE(code.decode_checked(std::vector<float>(600), crc24a, 1).ok);
    EXPECT_TRUE(code.decode_checked(std::vector<float>(600, -1), crc24a, 1).ok);
}

TEST_P(LteKernels, TailBitingDecodesPuncturedAndRepeatedBlocks)
{
    TailBitingCode code(43);
    std::mt19937_64 random(1);
    for (const auto& [count, snr_db] : {std::pair{72, 6.0F}, {144, 1.5F}, {576, -4.5F}}) {
        for (unsigned seed = 0; seed < 20; ++seed) {
            const uint64_t word = random() >> 21;
            std::vector<uint8_t> sent(count);
            code.encode(word, sent);
            EXPECT_EQ(code.decode(heard_at(sent, snr_db, seed)), word) << count;
        }
    }
}

/// The check values of the catalogue of CRCs.
TEST(Crc, OfLte)
{
    const std::vector<uint8_t> digits{'1', '2', '3', '4', '5', '6', '7', '8', '9'};
    EXPECT_EQ(crc24a(digits), 0xcde703);
    EXPECT_EQ(crc24b(digits), 0x23ef52);
    EXPECT_EQ(crc16_of_word(1), 0x1021);
}

} // namespace
} // namespace gr::fastfade
