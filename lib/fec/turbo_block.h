// SPDX-License-Identifier: GPL-3.0-or-later
// One block of LTE's turbo code (3GPP TS 36.212, 5.1.3.2). Its codeword has three bits for each
// input bit: that bit, the first encoder's parity and the second's. Then come the two tails, each
// with three steps of input and parity.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace gr::fastfade::turbo {

constexpr int largest_block = 6144;
constexpr int states = 8;
constexpr int tail_steps = 3;

constexpr size_t codeword_bits(size_t block_bits)
{
    return 3 * block_bits + size_t{4} * tail_steps;
}

// A state is the register of an encoder, with the newest bit in bit 0.

/// The input that puts a 0 into the register, as the tail does.
constexpr int feedback(int state)
{
    return (state >> 1 ^ state >> 2) & 1;
}
constexpr int next_state(int state, int input)
{
    return (state << 1 | (input ^ feedback(state))) % states;
}
constexpr int parity(int state, int input)
{
    return (input ^ feedback(state) ^ state ^ state >> 2) & 1;
}

/// The smallest size of a block that holds this many bits, up to `largest_block`.
int block_size(int input_bits);
/// For each bit that the second encoder takes, its place in the block. Throws for a wrong size.
std::vector<uint16_t> interleaver(int block_bits);
/// Bits are one to a byte.
void encode(std::span<const uint8_t> bits, std::span<const uint16_t> interleaver,
            std::span<uint8_t> codeword);

} // namespace gr::fastfade::turbo
