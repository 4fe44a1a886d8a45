// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/bits.h"
#include "fec/convolutional.h"
#include "fec/crc.h"
#include "fec/list_decoder.h"
#include "support.h"

#include <array>
#include <numeric>
#include <set>

namespace gr::fastfade {
namespace {

KERNEL_SUITE(Trellis);

std::vector<float> noisy_llrs(std::span<const uint8_t> bits, float noise_level, unsigned seed)
{
    std::vector<uint8_t> coded;
    convolve(bits, coded);
    const std::vector<cf32> values = noise(coded.size(), seed);
    std::vector<float> llrs(coded.size());
    for (size_t i = 0; i < coded.size(); ++i)
        llrs[i] = (coded[i] != 0 ? 2.0F : -2.0F) + noise_level * values[i].real();
    return llrs;
}

TEST(ListDecoder, ListsEveryInputOnceFromTheLikeliestDown)
{
    constexpr int inputs = 9;
    const std::vector<float> llrs = noisy_llrs(std::vector<uint8_t>(inputs + code_memory), 4, 1);
    ListDecoder list;
    list.load(llrs);
    std::set<std::vector<uint8_t>> listed;
    float last_metric = 1e9F;
    for (auto input = list.next(); !input.empty(); input = list.next()) {
        std::vector<uint8_t> bits(input.begin(), input.end());
        ASSERT_TRUE(listed.insert(bits).second);
        bits.resize(inputs + code_memory);
        std::vector<uint8_t> coded;
        convolve(bits, coded);
        const float metric = std::inner_product(coded.begin(), coded.end(), llrs.begin(), 0.0F);
        EXPECT_LE(metric, last_metric + 1e-3);
        last_metric = metric;
    }
    EXPECT_EQ(listed.size(), 1 << inputs);
}

/// The decoders round each LLR, hence the tolerances.
TEST_P(Trellis, BothDecodersMatchAnExhaustiveSearch)
{
    constexpr int inputs = 9;
    for (unsigned seed = 0; seed < 8; ++seed) {
        const std::vector<float> llrs =
            noisy_llrs(std::vector<uint8_t>(inputs + code_memory), 4, seed);
        std::vector<uint8_t> coded;
        const auto likelihood = [&](std::span<const uint8_t> bits) {
            convolve(bits, coded);
            return std::inner_product(llrs.begin(), llrs.end(), coded.begin(), 0.0F);
        };
        std::vector<std::array<float, 2>> best(llrs.size(), {-1e9, -1e9});
        for (unsigned word = 0; word < 1U << inputs; ++word) {
            std::vector<uint8_t> bits;
            append_bits(word, inputs + code_memory, bits);
            const float value = likelihood(bits);
            for (size_t i = 0; i < coded.size(); ++i)
                best[i][coded[i]] = std::max(best[i][coded[i]], value);
        }

        ConvolutionalDecoder decoder;
        std::vector<uint8_t> decoded;
        std::vector<float> extrinsic;
        decoder.decode(llrs, decoded);
        decoder.extrinsic(llrs, extrinsic);
        EXPECT_NEAR(likelihood(decoded), std::ranges::max(best[0]), 0.2);
        for (size_t i = 0; i < llrs.size(); ++i)
            EXPECT_NEAR(extrinsic[i], best[i][1] - best[i][0] - llrs[i], 0.3);
    }
}

TEST_P(Trellis, MetricsHoldOverALongBlockAtAnyScale)
{
    std::mt19937 random(1);
    std::vector<uint8_t> bits(20'000);
    std::generate(bits.begin(), bits.end() - code_memory, [&] { return random() & 1U; });
    for (const float scale : {1e-2F, 1.0F, 1e6F}) {
        std::vector<float> llrs = noisy_llrs(bits, 0.8F, 2);
        for (float& llr : llrs)
            llr *= scale;
        std::vector<uint8_t> decoded;
        ConvolutionalDecoder().decode(llrs, decoded);
        EXPECT_TRUE(decoded == bits) << scale;
    }
}

TEST_P(Trellis, ThePiecesOfABlockJoinAtAnyLengthAndWithOpenEnds)
{
    std::mt19937 random(2);
    ConvolutionalDecoder decoder;
    for (const int length : {20, 255, 256, 257, 258, 301, 1000}) {
        std::vector<uint8_t> bits(length + code_memory);
        std::ranges::generate(bits, [&] { return random() & 1U; });
        const std::vector<float> llrs = noisy_llrs(bits, 0.8F, length);
        const std::span cut = std::span(llrs).subspan(size_t{2} * code_memory);
        std::vector<uint8_t> decoded;
        std::vector<float> extrinsic;
        decoder.decode(cut, decoded, {.start = false, .end = false});
        decoder.extrinsic(cut, extrinsic, {.start = false, .end = false});
        EXPECT_TRUE(std::ranges::equal(decoded, std::span(bits).subspan(code_memory))) << length;
        ASSERT_EQ(extrinsic.size(), cut.size());
        std::vector<uint8_t> coded;
        convolve(bits, coded);
        for (size_t i = 0; i < cut.size(); ++i)
            EXPECT_EQ(extrinsic[i] + cut[i] > 0, coded[i + size_t{2} * code_memory] != 0) << length;
    }
}

TEST(Crc, GivesThePublishedCheckValues)
{
    const std::vector<uint8_t> digits{'1', '2', '3', '4', '5', '6', '7', '8', '9'};
    EXPECT_EQ(crc16(digits), 0x29b1);
    EXPECT_EQ(crc32(digits), 0xcbf43926);
}

TEST(Crc, RepairsFourUnsureBitsButNotFive)
{
    const std::vector<uint8_t> sent = with_crc32(std::vector<uint8_t>(50, 0x5a));
    for (const int errors : {1, 4, 5}) {
        std::vector<uint8_t> block = sent;
        std::vector<float> llrs(8 * block.size(), 20);
        for (int bit = 3; bit < 100 * errors; bit += 100) {
            block[bit / 8] ^= 1U << bit % 8;
            llrs[bit] = 1;
        }
        EXPECT_EQ(repair_by_crc32(block, llrs), errors <= 4);
        EXPECT_EQ(block == sent, errors <= 4);
    }
}

} // namespace
} // namespace gr::fastfade
