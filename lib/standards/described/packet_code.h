// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/block_code.h"

#include <gnuradio/fastfade/description.h>

namespace gr::fastfade {

size_t frame_bit_count(const Description& description);

/// How a described frame carries a packet: its length, the payload, zeros and a CRC, scrambled,
/// coded and interleaved over the whole frame. docs/formats.md specifies it.
class PacketCode
{
public:
    /// Throws std::invalid_argument for an unknown code or CRC, or a frame that is too small.
    explicit PacketCode(const Description& description);

    size_t max_payload_bytes() const { return d_block.size() - d_length_bytes - d_crc_bytes; }
    /// All the bits of the frame.
    std::vector<uint8_t> encode(std::span<const uint8_t> payload);

    /// Call this before each frame that is received.
    void restart();
    /// Returns whether the packet is good. Each new word that is tried is another chance for a
    /// wrong one to pass the CRC, so after the first, a word also has to be likely, or to come
    /// twice.
    bool decode(std::span<const float> llrs);
    /// What the code says of each bit, given the `llrs` of the last decode(). Empty with no code.
    void extrinsic(std::span<const float> llrs, std::vector<float>& out);
    /// Of the last decode().
    std::span<const uint8_t> payload() const;
    /// Whether its length, zeros and CRC hold, which is enough once no further try will come.
    bool is_intact() const;
    uint32_t received_crc() const;

private:
    bool is_likely(std::span<const float> llrs);
    uint32_t expected_crc() const;
    uint32_t number_at(size_t first, size_t bytes) const;
    void put_number(size_t first, size_t bytes, size_t value);

    size_t d_frame_bits;
    size_t d_crc_bytes;
    size_t d_length_bytes;
    std::unique_ptr<BlockCode> d_code; ///< null where there is none
    std::vector<uint8_t> d_block;
    std::vector<uint8_t> d_last_block; ///< of the frame's last try; empty before the first
    std::vector<uint8_t> d_bits;
    std::vector<float> d_extrinsic;
};

} // namespace gr::fastfade
