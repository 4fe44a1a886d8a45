// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/block_code.h"
#include "fec/turbo_decoder.h"

namespace gr::fastfade {

/// LTE's turbo code, in the fewest equal blocks that hold the input, each sent as redundancy
/// version 0. See make_block_code().
std::unique_ptr<BlockCode> make_turbo_code(size_t input_bits, const std::vector<uint32_t>& order);

struct CheckedBlock {
    bool ok = false;
    std::vector<float> extrinsic;
    std::vector<uint8_t> bytes; ///< the first bit of each is its most significant
};

/// One block of it, whose bits may be sent in any order and any number of times.
class TurboBlockCode : public BlockCode
{
public:
    /// Zeros before the input fill the smallest block that holds it.
    explicit TurboBlockCode(int input_bits);
    /// For each sent bit, its place in the codeword. Throws where one lies outside it.
    void arrange(std::span<const uint32_t> sources);
    int block_bits() const { return static_cast<int>(d_bits.size()); }

    void encode(std::span<const uint8_t> bits, std::vector<uint8_t>& sent) override;
    std::span<const uint8_t> decode(std::span<const float> llrs) override;
    void extrinsic(std::span<const float> llrs, std::vector<float>& out) override;

    /// For a block that ends in its `crc`. Where that holds, each extrinsic LLR has the size
    /// `sure`.
    CheckedBlock decode_checked(std::span<const float> llrs,
                                uint32_t (*crc)(std::span<const uint8_t>), float sure);

private:
    void combine(std::span<const float> llrs);

    std::vector<uint8_t> d_bits; ///< with the fillers
    size_t d_filler_bits;
    TurboDecoder d_decoder;
    std::vector<uint32_t> d_sources;
    std::vector<uint8_t> d_codeword;
    std::vector<float> d_combined;
    std::vector<float> d_extrinsic;
};

} // namespace gr::fastfade
