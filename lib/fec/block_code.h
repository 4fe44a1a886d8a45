// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/coded_block.h"

#include <array>
#include <memory>

namespace gr::fastfade {

enum class Code : uint8_t { convolutional, ldpc, turbo };

/// The convolutional code has all but the last.
constexpr std::array<CodeRate, 4> ldpc_rates{{{1}, {2}, {3}, {5}}};

/// A code and its rate, as a packet format names them.
struct ChannelCoding {
    Code code = Code::convolutional;
    CodeRate rate;

    /// From "convolutional", "ldpc" or "turbo", and a rate that the code has. Throws for anything
    /// else.
    static ChannelCoding parse(const std::string& code, const std::string& rate);
    /// The bits to send for this many, with any tail. A BlockCode makes use of more.
    size_t coded_bits(size_t input_bits) const;
    bool operator==(const ChannelCoding&) const = default;
};

std::string to_string(Code code);

/// Any of the codes, for blocks of one size. Bits are one to a byte.
class BlockCode
{
public:
    virtual ~BlockCode() = default;

    /// Appends the sent bits for the input `bits`.
    virtual void encode(std::span<const uint8_t> bits, std::vector<uint8_t>& sent) = 0;
    /// Call this before each block that is received. Until then, decode() takes its LLRs for better
    /// ones of the last block, and may go on from where it stopped.
    virtual void restart() {}
    /// The most likely input, from an LLR for each sent bit.
    virtual std::span<const uint8_t> decode(std::span<const float> llrs) = 0;
    /// What the code says of each sent bit, given the `llrs` of the last decode().
    virtual void extrinsic(std::span<const float> llrs, std::vector<float>& out) = 0;
};

/// \param order the interleaver: for each sent bit, its place in the code's output. That output is
/// as long as `order`: past coded_bits(), the convolutional code repeats itself, and the others
/// have more parity. LDPC puts the input first, and gains where that gets a constellation's safest
/// bits.
std::unique_ptr<BlockCode> make_block_code(ChannelCoding coding, size_t input_bits,
                                           std::vector<uint32_t> order);

} // namespace gr::fastfade
