// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace gr::fastfade {

/// Polynomial 0x07 from 0xff, as in the header of GNU Radio's OFDM frame.
uint8_t crc8(std::span<const uint8_t> bytes);
/// CRC-16/CCITT-FALSE.
uint16_t crc16(std::span<const uint8_t> bytes);
/// That of Ethernet and IEEE 802.11.
uint32_t crc32(std::span<const uint8_t> bytes);
/// Those of LTE's transport blocks, and of their segments (3GPP TS 36.212, 5.1.1).
uint32_t crc24a(std::span<const uint8_t> bytes);
uint32_t crc24b(std::span<const uint8_t> bytes);
/// That of LTE's control messages, whose first bit is the most significant.
uint16_t crc16_of_word(uint64_t word);

constexpr size_t crc32_bytes = 4;

/// `payload`, and then its CRC-32 with the least significant byte first.
std::vector<uint8_t> with_crc32(std::span<const uint8_t> payload);
/// The last four bytes of such a block.
uint32_t sent_crc32(std::span<const uint8_t> block);
bool passes_crc32(std::span<const uint8_t> block);

/// Mends a block that has no code but its CRC-32, by flipping up to 4 of its 20 least sure bits.
/// That is some 6,000 candidates, so a block beyond repair passes once in 700,000 calls.
/// \param llrs one for each bit of `block`; only the magnitudes count
/// \return whether the block now passes
bool repair_by_crc32(std::span<uint8_t> block, std::span<const float> llrs);

} // namespace gr::fastfade
