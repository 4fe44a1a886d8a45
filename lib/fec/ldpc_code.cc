// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/ldpc_code.h"

#include "fec/ldpc_decoder.h"

namespace gr::fastfade {
namespace {

/// TS 38.212, 7.2.2, whose sizes leave out a CRC of 16 bits.
const BaseGraph& choose_base_graph(size_t input_bits, size_t sent_bits)
{
    const bool is_short = input_bits <= 308;
    const bool is_moderate = input_bits <= 3840 && 100 * input_bits <= 67 * sent_bits;
    return is_short || is_moderate || 4 * input_bits <= sent_bits ? base_graph_2 : base_graph_1;
}

/// The graph of each of the fewest equal blocks that hold the input.
LdpcGraph block_graph(size_t input_bits, size_t sent_bits)
{
    const auto share = [](size_t whole, size_t parts) { return (whole + parts - 1) / parts; };
    const BaseGraph& base = choose_base_graph(input_bits, sent_bits);
    const size_t blocks = share(input_bits, size_t{largest_lifting} * base.input_columns);
    return {base, static_cast<int>(share(input_bits, blocks)), share(sent_bits, blocks)};
}

class LdpcCode : public BlockCode
{
public:
    LdpcCode(size_t input_bits, std::vector<uint32_t> order)
        : d_input_bits(input_bits), d_graph(block_graph(input_bits, order.size())),
          d_blocks((input_bits + d_graph.input_bits - 1) / d_graph.input_bits),
          d_sources(std::move(order)), d_bits(d_blocks * d_graph.input_bits),
          d_combined(d_blocks * d_graph.length())
    {
        // The blocks take turns, so that each meets all of the channel.
        for (uint32_t& place : d_sources)
            place = place % d_blocks * d_graph.length() + d_graph.source(place / d_blocks);
    }

    void encode(std::span<const uint8_t> bits, std::vector<uint8_t>& sent) override
    {
        std::ranges::fill(d_bits, 0);
        std::ranges::copy(bits, d_bits.begin());
        d_codewords.assign(d_combined.size(), 0);
        for (size_t block = 0; block < d_blocks; ++block) {
            std::ranges::copy(part(d_bits, block), part(d_codewords, block).begin());
            d_graph.encode(part(d_codewords, block));
        }
        for (const uint32_t source : d_sources)
            sent.push_back(d_codewords[source]);
    }

    void restart() override { d_goes_on = false; }

    std::span<const uint8_t> decode(std::span<const float> llrs) override
    {
        std::ranges::fill(d_combined, 0.0F);
        for (size_t i = 0; i < d_sources.size(); ++i)
            d_combined[d_sources[i]] += llrs[i];
        while (d_decoders.size() < d_blocks)
            d_decoders.emplace_back(d_graph);
        bool all_hold = true;
        for (size_t block = 0; block < d_blocks; ++block) {
            if (!d_goes_on)
                d_decoders[block].restart();
            all_hold &= d_decoders[block].decode(part(d_combined, block), part(d_bits, block));
        }
        // Whoever asks again after that has found the codeword wrong, and the messages would keep
        // it.
        d_goes_on = !all_hold;
        return std::span(d_bits).first(d_input_bits);
    }

    void extrinsic(std::span<const float> llrs, std::vector<float>& out) override
    {
        d_extrinsic.resize(d_combined.size());
        for (size_t block = 0; block < d_blocks; ++block)
            d_decoders[block].extrinsic(part(d_extrinsic, block));
        out.resize(d_sources.size());
        for (size_t i = 0; i < d_sources.size(); ++i)
            out[i] = d_extrinsic[d_sources[i]] + d_combined[d_sources[i]] - llrs[i];
    }

private:
    /// One block's share of `values`.
    template <typename T>
    std::span<T> part(std::vector<T>& values, size_t block) const
    {
        const size_t size = values.size() / d_blocks;
        return std::span(values).subspan(block * size, size);
    }

    size_t d_input_bits;
    LdpcGraph d_graph;
    size_t d_blocks;
    std::vector<uint32_t> d_sources; ///< for each sent bit, its place in the codewords
    std::vector<uint8_t> d_bits;     ///< with the zeros that fill the last block
    std::vector<uint8_t> d_codewords;
    std::vector<float> d_combined;
    std::vector<float> d_extrinsic;
    std::vector<LdpcDecoder> d_decoders;
    bool d_goes_on = false;
};

} // namespace

std::unique_ptr<BlockCode> make_ldpc_code(size_t input_bits, std::vector<uint32_t> order)
{
    return std::make_unique<LdpcCode>(input_bits, std::move(order));
}

} // namespace gr::fastfade
