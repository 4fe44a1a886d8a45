// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/inner_decoder.h"

#include "dsp/elementwise.h"

#include <bit>

namespace gr::fastfade::dvbt {
namespace {

constexpr TrellisEnds open_ends{.start = false, .end = false};

/// H(q) of clauses 4.3.4.2 and F.4.3.4.2.
std::vector<int> symbol_permutation(Mode mode)
{
    struct Generator {
        unsigned taps;
        std::vector<int> wires; ///< where each bit of R' goes in R, from the highest
    };
    const std::array<Generator, 3> generators{{
        {0b1001, {0, 7, 5, 1, 8, 2, 6, 9, 3, 4}},
        {0b101, {7, 10, 5, 8, 1, 2, 4, 9, 0, 3, 6}},
        {0b101'0011, {5, 11, 3, 0, 10, 8, 6, 9, 2, 4, 1, 7}},
    }};
    const auto& [taps, wires] = generators.at(mode.fft_len / 4096);
    const auto width = static_cast<int>(wires.size());

    std::vector<int> permutation;
    unsigned state = 0;
    for (int i = 0; i < mode.fft_len; ++i) {
        state = i == 2 ? 1 : state >> 1 | (std::popcount(state & taps) & 1U) << (width - 1);
        int value = i % 2 << width;
        for (int bit = 0; bit < width; ++bit)
            value |= static_cast<int>(state >> (width - 1 - bit) & 1) << wires[bit];
        if (value < mode.data_carriers())
            permutation.push_back(value);
    }
    return permutation;
}

/// The bits of a puncturing period in the order sent, as places in the decoder's pairs (Y, X).
std::vector<int> sent_bits(int period)
{
    constexpr int x1 = 1, y1 = 0, y2 = 2, x3 = 5, y3 = 4, y4 = 6, x5 = 9, y6 = 10, x7 = 13;
    if (period == 7)
        return {x1, y1, y2, y3, y4, x5, y6, x7};
    std::vector<int> bits{x1, y1, y2, x3, y4, x5};
    bits.resize(period + 1);
    return bits;
}

} // namespace

int block_symbols(Mode mode, Coding coding)
{
    return coding.in_depth ? max_fft_len / mode.fft_len : 1;
}

int symbol_bits(Mode mode, Coding coding)
{
    return mode.data_carriers() * Constellation(coding.modulation).bits() / (coding.period + 1) *
           coding.period;
}

InnerDecoder::InnerDecoder(Mode mode, Coding coding)
    : d_block_bits(static_cast<size_t>(block_symbols(mode, coding)) * symbol_bits(mode, coding))
{
    constexpr int bit_block = 126;
    constexpr std::array<int, 6> bit_shifts{0, 63, 105, 42, 21, 84};
    const int bits = Constellation(coding.modulation).bits();
    const int axis_bits = bits / 2;
    const std::vector<int> sent = sent_bits(coding.period);

    std::array<std::vector<int>, 2> cells_of_words;
    cells_of_words[0] = symbol_permutation(coding.in_depth ? Mode{.fft_len = max_fft_len} : mode);
    const auto words = static_cast<int>(cells_of_words[0].size());
    cells_of_words[1].resize(words);
    for (int word = 0; word < words; ++word)
        cells_of_words[1][cells_of_words[0][word]] = word;
    d_block_llrs = static_cast<size_t>(words) * bits;
    d_block.resize(d_block_llrs);

    for (int parity = 0; parity < 2; ++parity) {
        Route& route = d_routes[parity];
        route.sources.resize(2 * d_block_bits);
        route.signs.resize(2 * d_block_bits);
        for (int i = 0; i < words * bits; ++i) {
            // The demultiplexer deals a word's bits to I and then to Q, which is the engine's
            // order.
            const int label_bit = i % bits;
            const int stream = label_bit % axis_bits * 2 + label_bit / axis_bits;
            const int before = i / bits;
            const int word = before / bit_block * bit_block +
                             (before + bit_block - bit_shifts[stream]) % bit_block;
            const int place = i / (coding.period + 1) * 2 * coding.period + sent[i % sent.size()];
            route.sources[place] = cells_of_words[parity][word] * bits + label_bit;
            route.signs[place] = stream < 2 ? -1 : 1; // here a 0 is the positive side
        }
    }
}

void InnerDecoder::load(std::span<const float> llrs, bool first_is_odd,
                        const std::vector<bool>& is_new)
{
    d_first_parity = first_is_odd ? 1 : 0;
    const size_t blocks = llrs.size() / d_block_llrs;
    d_pairs.resize(blocks * 2 * d_block_bits);
    for (size_t block = 0; block < blocks; ++block) {
        if (!is_new[block])
            continue;
        const Route& route = route_of(static_cast<int>(block));
        // A block that is read in order first is in the cache for the scattered reads.
        std::copy_n(&llrs[block * d_block_llrs], d_block_llrs, d_block.begin());
        elementwise().gather(d_block.data(), route.sources.data(), route.signs.data(),
                             &d_pairs[block * 2 * d_block_bits],
                             static_cast<int>(2 * d_block_bits));
    }
}

std::span<const float> InnerDecoder::surroundings(int block, size_t& lead) const
{
    constexpr size_t margin = 128; // the paths of rate 7/8 take about this long to merge
    const size_t first = block * d_block_bits;
    lead = std::min(first, margin);
    const size_t end = std::min(d_pairs.size() / 2, first + d_block_bits + margin);
    return std::span(d_pairs).subspan(2 * (first - lead), 2 * (end - first + lead));
}

void InnerDecoder::decode(int block, std::span<uint8_t> bits)
{
    size_t lead = 0;
    d_decoder.decode(surroundings(block, lead), d_bits, open_ends);
    std::copy_n(&d_bits[lead], d_block_bits, &bits[block * d_block_bits]);
}

void InnerDecoder::extrinsic(int block, std::span<float> llrs)
{
    constexpr float caution = 0.7F; // max-log is too sure of itself
    size_t lead = 0;
    d_decoder.extrinsic(surroundings(block, lead), d_extrinsic, open_ends);
    const Route& route = route_of(block);
    float* const target = &llrs[block * d_block_llrs];
    for (size_t i = 0; i < route.sources.size(); ++i)
        if (route.signs[i] != 0)
            target[route.sources[i]] = caution * route.signs[i] * d_extrinsic[2 * lead + i];
}

} // namespace gr::fastfade::dvbt
