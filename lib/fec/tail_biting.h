// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/viterbi.h"

namespace gr::fastfade {

/// LTE's convolutional code with its rate matching (3GPP TS 36.212, 5.1.3.1 and 5.1.4.2): rate 1/3,
/// constraint length 7, and it starts in the state that it ends in. A block is a word of up to 64
/// bits, the first the most significant.
class TailBitingCode
{
public:
    explicit TailBitingCode(int input_bits);

    /// Fills `sent`, whatever its length, with a bit to a byte.
    void encode(uint64_t word, std::span<uint8_t> sent);
    /// The most likely input, from an LLR for each sent bit.
    uint64_t decode(std::span<const float> llrs);

private:
    std::vector<uint32_t> d_sources;
    std::vector<uint8_t> d_codeword;
    std::vector<float> d_combined;
    std::vector<float> d_wrapped;
    std::vector<uint8_t> d_bits;
    Viterbi d_viterbi;
};

} // namespace gr::fastfade
