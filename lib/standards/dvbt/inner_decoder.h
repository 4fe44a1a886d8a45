// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/convolutional.h"
#include "standards/dvbt/format.h"

namespace gr::fastfade::dvbt {

/// From the engine's LLRs to the outer code's bits, and back (clauses 4.3.3 to 4.3.5, and annex F).
/// It works by the block, which is what the symbol interleaver permutes at once.
class InnerDecoder
{
public:
    InnerDecoder(Mode mode, Coding coding);

    /// Takes the LLRs of whole blocks. Even and odd blocks are interleaved differently.
    void load(std::span<const float> llrs, bool first_is_odd, const std::vector<bool>& is_new);
    /// Writes one block's part of `bits`.
    void decode(int block, std::span<uint8_t> bits);
    /// Writes one block's part of `llrs`, in the engine's order: what the code says of each bit.
    void extrinsic(int block, std::span<float> llrs);

private:
    /// Where each bit of the unpunctured code is among a block's LLRs.
    struct Route {
        std::vector<int32_t> sources;
        std::vector<float> signs; ///< 0 where it is punctured
    };

    const Route& route_of(int block) const { return d_routes[(block + d_first_parity) % 2]; }
    /// The block's pairs, with some of its neighbours'; `lead` gets the pairs before its own.
    std::span<const float> surroundings(int block, size_t& lead) const;

    size_t d_block_llrs;
    size_t d_block_bits;
    std::array<Route, 2> d_routes;
    int d_first_parity = 0;
    ConvolutionalDecoder d_decoder;
    std::vector<float> d_block;
    std::vector<float> d_pairs;
    std::vector<uint8_t> d_bits;
    std::vector<float> d_extrinsic;
};

/// The symbols in a block, and the bits that one symbol carries before the inner code.
int block_symbols(Mode mode, Coding coding);
int symbol_bits(Mode mode, Coding coding);

} // namespace gr::fastfade::dvbt
