// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace gr::fastfade {

// Bits are one to a byte, and every number is sent with its least significant bit first.

void append_bits(uint64_t value, int count, std::vector<uint8_t>& bits);
void append_bits(std::span<const uint8_t> bytes, std::vector<uint8_t>& bits);
uint64_t read_bits(std::span<const uint8_t> bits, int first, int count);
/// Whole bytes only.
void pack_bits(std::span<const uint8_t> bits, std::vector<uint8_t>& bytes);

/// Adds the sequence of x^7 + x^4 + 1 to `bytes`. `state` is its last seven bits, the newest in
/// bit 0 (IEEE 802.11, 17.3.5.5).
void scramble(std::span<uint8_t> bytes, unsigned state);

} // namespace gr::fastfade
