// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/convolutional.h"

#include <string>

namespace gr::fastfade {

/// The rate is `inputs` / (`inputs` + 1), punctured as in IEEE 802.11.
struct CodeRate {
    int inputs = 1;

    /// From "1/2", "2/3" or "3/4".
    static CodeRate parse(const std::string& name);
    std::string name() const;
    /// The bits that are sent for this many input bits.
    size_t sent_bits(size_t input_bits) const
    {
        return input_bits + (input_bits + inputs - 1) / inputs;
    }
    /// Where the `index`-th sent bit stands in the unpunctured output.
    size_t source(size_t index) const;
    bool operator==(const CodeRate&) const = default;
};

/// A terminated block of the convolutional code as it is sent. Puncturing, repetition and
/// interleaving are all one table: for each sent bit, its place in the unpunctured output.
class CodedBlock
{
public:
    /// \param decoded_bits the input bits up to the end of the tail. Any later ones are padding,
    ///                     and are not decoded.
    void arrange(std::vector<uint32_t> sources, size_t decoded_bits);
    size_t sent_bits() const { return d_sources.size(); }
    size_t decoded_bits() const { return d_senders.size() / 2; }

    /// Appends the sent bits for `bits`, which include tail and padding.
    void encode(std::span<const uint8_t> bits, std::vector<uint8_t>& sent);
    /// The most likely input, from an LLR for each sent bit.
    std::span<const uint8_t> decode(std::span<const float> llrs);
    /// What the code says of each sent bit, given the `llrs` of the last decode().
    void extrinsic(std::span<const float> llrs, std::vector<float>& out);

private:
    std::vector<uint32_t> d_sources;
    std::vector<int32_t> d_senders; ///< for each bit of the unpunctured output, the first sent one
    std::vector<float> d_is_sent;   ///< 0 where there is none, and else 1
    std::vector<int32_t> d_repeats; ///< the sent bits that are not the first

    ConvolutionalDecoder d_decoder;
    std::vector<uint8_t> d_bits;
    std::vector<float> d_combined;
    std::vector<float> d_extrinsic;
};

} // namespace gr::fastfade
