// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/bcjr.h"
#include "fec/viterbi.h"

#include <cstdint>
#include <span>
#include <vector>

namespace gr::fastfade {

/// The rate-1/2 code of constraint length 7. Each input bit gives two: first that of the generator
/// 133 (octal), then that of 171. IEEE 802.11 sends them in that order, and DVB-T in the other.
/// Bits are one to a byte.
constexpr int code_memory = 6;

/// From the all-zero state. `coded` gets two bits for each of `bits`.
void convolve(std::span<const uint8_t> bits, std::vector<uint8_t>& coded);

/// Which ends of a block are known to be in the all-zero state.
struct TrellisEnds {
    bool start = true;
    bool end = true;
};

/// Soft-decision decoders. `llrs` has two values for each input bit, and 0 where a bit was
/// punctured.
class ConvolutionalDecoder
{
public:
    /// Viterbi: the most likely input.
    void decode(std::span<const float> llrs, std::vector<uint8_t>& bits, TrellisEnds ends = {});
    /// Max-log BCJR: what the rest of the block says of each coded bit.
    void extrinsic(std::span<const float> llrs, std::vector<float>& out, TrellisEnds ends = {});

private:
    Viterbi d_viterbi;
    Bcjr d_bcjr;
};

} // namespace gr::fastfade
