// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/bits.h"

#include <array>
#include <bit>
#include <cstring>

namespace gr::fastfade {
namespace {

struct ScramblerStep {
    uint8_t output;
    uint8_t next_state;
};

constexpr auto scrambler_steps = [] {
    std::array<ScramblerStep, 128> steps{};
    for (unsigned first = 0; first < steps.size(); ++first) {
        unsigned state = first;
        for (int bit = 0; bit < 8; ++bit) {
            const unsigned feedback = (state >> 6 ^ state >> 3) & 1;
            state = (state << 1 | feedback) & 0x7f;
            steps[first].output |= feedback << bit;
        }
        steps[first].next_state = state;
    }
    return steps;
}();

} // namespace

void append_bits(uint64_t value, int count, std::vector<uint8_t>& bits)
{
    for (int bit = 0; bit < count; ++bit)
        bits.push_back((value >> bit) & 1);
}

void append_bits(std::span<const uint8_t> bytes, std::vector<uint8_t>& bits)
{
    for (const uint8_t byte : bytes)
        append_bits(byte, 8, bits);
}

uint64_t read_bits(std::span<const uint8_t> bits, int first, int count)
{
    uint64_t value = 0;
    for (int bit = 0; bit < count; ++bit)
        value |= uint64_t{bits[first + bit]} << bit;
    return value;
}

void pack_bits(std::span<const uint8_t> bits, std::vector<uint8_t>& bytes)
{
    static_assert(std::endian::native == std::endian::little);
    constexpr uint64_t gather = 0x0102040810204080; // moves bit 8 i to bit 56 + i
    bytes.resize(bits.size() / 8);
    for (size_t i = 0; i < bytes.size(); ++i) {
        uint64_t eight = 0;
        std::memcpy(&eight, &bits[8 * i], sizeof eight);
        bytes[i] = (eight * gather) >> 56;
    }
}

void scramble(std::span<uint8_t> bytes, unsigned state)
{
    for (uint8_t& byte : bytes) {
        byte ^= scrambler_steps[state].output;
        state = scrambler_steps[state].next_state;
    }
}

} // namespace gr::fastfade
