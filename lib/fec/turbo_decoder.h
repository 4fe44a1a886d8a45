// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"
#include "fec/turbo_block.h"

#include <array>
#include <functional>

namespace gr::fastfade {

/// Max-log BCJR for both encoders of a turbo block in turn, in 16 bits. The block is cut into
/// pieces, one to a vector lane, and each starts from where its neighbours ended the last time.
class TurboDecoder
{
public:
    explicit TurboDecoder(int block_bits);

    /// Iterates until the two decoders agree, or stop coming closer.
    /// \param llrs one for each bit of the codeword, and 0 where it was not sent
    /// \param bits gets the most likely input; 1 where nothing speaks for either, so that silence
    ///             does not pass for the block of zeros, whose CRC holds
    /// \param passes tells whether `bits` pass a check of the caller's, where there is one
    void decode(std::span<const float> llrs, std::span<uint8_t> bits,
                const std::function<bool()>& passes = {});
    /// What the rest of the codeword said of each of its bits, in the last decode().
    void extrinsic(std::span<float> out);
    std::span<const uint16_t> interleaver() const { return d_interleaver; }

    static constexpr int most_pieces = 32;
    /// With these no metric leaves 15 bits: any two states differ by at most three steps.
    static constexpr int16_t largest_soft = 511;
    static constexpr int16_t largest_extrinsic = 2047;

    /// What a pass of one decoder reads and writes. Arrays are [step][piece].
    struct Half {
        AlignedVector<int16_t> input;     ///< the channel's word on the input bits
        AlignedVector<int16_t> parity;    ///< and on the parity bits
        AlignedVector<int16_t> prior;     ///< the other decoder's `extrinsic`
        AlignedVector<int16_t> extrinsic; ///< of the input bits
        /// [state][piece], with one piece more: those at which each piece meets the one before.
        std::array<std::array<int16_t, most_pieces + 1>, turbo::states> forward, backward;
        std::vector<uint16_t> places; ///< of each bit of the block
        std::vector<uint16_t> others; ///< for each place, the same bit's in the other half
    };

private:
    void load(std::span<const float> llrs);
    void decide(int half, std::span<uint8_t> bits) const;
    int pass(int half, int16_t* parity_extrinsic);

    std::vector<uint16_t> d_interleaver;
    int d_pieces;
    int d_steps; ///< in a piece
    float d_scale = 1;
    std::array<Half, 2> d_halves;
    std::vector<int16_t> d_soft;      ///< the codeword's
    AlignedVector<int16_t> d_metrics; ///< forward, [step][state][lane]
    AlignedVector<int16_t> d_parity_extrinsic;
};

} // namespace gr::fastfade
