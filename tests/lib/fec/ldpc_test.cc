// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/block_code.h"
#include "fec/crc.h"
#include "fec/ldpc_decoder.h"
#include "fec/sent_bits.h"

namespace gr::fastfade {
namespace {

KERNEL_SUITE(LdpcKernels);

/// tests/reference/nr_ldpc_answers.py prints the table.
TEST(Ldpc, EncodesAsPy3gppDoes)
{
    struct Answer {
        size_t input_bits;
        size_t sent_bits;
        uint32_t crc;
    };
    const std::vector<Answer> answers{
        {5632, 18896, 0x36fd5bc0}, {8448, 27344, 0x1705e108}, {7040, 23120, 0x3baa0613},
        {4928, 16784, 0xc11ab7d2}, {6336, 21008, 0xc5e55c79}, {7744, 25232, 0x14a8963a},
        {4576, 15728, 0x1f5b089e}, {5280, 17840, 0x7c83d0b0}, {2560, 13000, 0x34772409},
        {3840, 19400, 0x01cb0c73}, {3200, 16200, 0xa7e2a529}, {2240, 11400, 0x35d59a87},
        {720, 3800, 0xd9a09569},   {880, 4600, 0x20943fa8},   {1040, 5400, 0x2b192472},
        {1200, 6200, 0x5cc0d291},  {8032, 16064, 0xa3a16f0d}, {1632, 3360, 0xb567f8fa},
        {1632, 2448, 0xd93b7417},  {4032, 5376, 0xd6055cbf},  {832, 1000, 0xf7d6365a},
        {312, 376, 0x3abd2e98}};
    for (const auto [input_bits, sent_bits, crc] : answers) {
        const auto code = plain_code({Code::ldpc, {}}, input_bits, sent_bits);
        EXPECT_EQ(crc32(encoded(*code, some_bits(input_bits))), crc) << input_bits;
    }
}

TEST(BlockCode, EachCodeAndRateDecodesAtAnyLength)
{
    for (const ChannelCoding coding : {ChannelCoding{Code::convolutional, {3}},
                                       {Code::ldpc, {1}},
                                       {Code::ldpc, {5}},
                                       {Code::turbo, {3}}}) {
        for (size_t count = 8; count < 20'000; count += count < 700 ? 8 : count / 2) {
            const std::vector<uint8_t> bits = some_bits(count);
            const auto code = plain_code(coding, count, coding.coded_bits(count));
            const std::vector<float> llrs = heard_at(encoded(*code, bits), count < 99 ? 30 : 11, 1);
            EXPECT_TRUE(std::ranges::equal(code->decode(llrs), bits))
                << to_string(coding.code) << " " << coding.rate.name() << " " << count;
        }
    }
}

/// Shannon's limit for this rate is 0.2 dB. The liftings are 7, 52, 176 and 384.
TEST_P(LdpcKernels, DecodeNearCapacity)
{
    for (const auto& [count, snr_db] :
         {std::pair{40UL, 6.0F}, {400UL, 2.5F}, {1632UL, 1.6F}, {8032UL, 1.2F}}) {
        const std::vector<uint8_t> bits = some_bits(count);
        const auto code = plain_code({Code::ldpc, {}}, count, 2 * count);
        const std::vector<uint8_t> sent = encoded(*code, bits);
        for (unsigned seed = 0; seed < 2; ++seed) {
            code->restart();
            EXPECT_TRUE(std::ranges::equal(code->decode(heard_at(sent, snr_db, seed)), bits))
                << count;
        }
    }
}

TEST_P(LdpcKernels, StopEarlyAndGoOnFromTheLastPass)
{
    const LdpcGraph graph(base_graph_2, 1632, 3264);
    const std::vector<uint8_t> zeros(graph.length());
    std::vector<uint8_t> bits(graph.input_bits);
    LdpcDecoder decoder(graph);
    const auto passes = [&](float snr_db) {
        std::vector<float> llrs = heard_at(zeros, snr_db, 3);
        std::fill_n(llrs.begin(), LdpcGraph::unsent_columns * graph.lifting, 0.0F);
        return decoder.decode(llrs, bits);
    };
    EXPECT_TRUE(passes(6));
    EXPECT_LE(decoder.iterations(), 2);

    decoder.restart();
    EXPECT_TRUE(passes(1));
    EXPECT_GT(decoder.iterations(), 4);
    EXPECT_TRUE(passes(1));
    EXPECT_EQ(decoder.iterations(), 1);

    decoder.restart();
    EXPECT_FALSE(passes(-3));
    EXPECT_LT(decoder.iterations(), 40);
    EXPECT_TRUE(passes(1));
}

TEST(BlockCode, ExtrinsicLlrsTellOfBitsThatWereNotHeard)
{
    for (const Code name : {Code::convolutional, Code::ldpc, Code::turbo}) {
        const auto code = plain_code({name, {}}, 9000, 18'100);
        const std::vector<uint8_t> sent = encoded(*code, some_bits(9000));
        std::vector<float> llrs = heard_at(sent, 4, 4);
        for (size_t i = 0; i < llrs.size(); i += 31)
            llrs[i] = 0;
        std::vector<float> extrinsic;
        code->decode(llrs);
        code->extrinsic(llrs, extrinsic);
        int wrong = 0;
        for (size_t i = 0; i < llrs.size(); i += 31)
            wrong += extrinsic[i] * (sent[i] != 0 ? 1.0F : -1.0F) <= 0 ? 1 : 0;
        EXPECT_LT(wrong, 6) << to_string(name);
    }
}

} // namespace
} // namespace gr::fastfade
