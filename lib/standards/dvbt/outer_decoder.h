// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace gr::fastfade::dvbt {

constexpr int packet_bytes = 188;
constexpr int codeword_bytes = 204;
constexpr int codeword_bits = 8 * codeword_bytes;
constexpr int interleaver_branches = 12;
/// The outer interleaver spreads a codeword over this many bits.
constexpr int packet_span_bits = interleaver_branches * codeword_bits;

struct Packet {
    int first_bit = 0;
    bool ok = false;
    std::array<uint8_t, packet_bytes> bytes{}; ///< of the transport stream, if `ok`
};

/// From the inner decoder's bits to packets (clauses 4.3.1 and 4.3.2). It takes any stretch of the
/// stream, and finds the packets in it by their sync bytes.
class OuterDecoder
{
public:
    OuterDecoder();

    /// Decodes the packets that begin before `end_bit` and lie within `bits`, one bit per byte.
    /// Those that `packets` already holds as good, from an earlier try, stay.
    void decode(std::span<const uint8_t> bits, int end_bit, std::vector<Packet>& packets);

private:
    using Codeword = std::array<uint8_t, codeword_bytes>;

    bool correct(Codeword& codeword) const;
    void decode_packet(int number, int usual_phase, Packet& packet) const;

    std::unique_ptr<void, void (*)(void*)> d_reed_solomon;
    std::vector<uint8_t> d_bytes; ///< from the first sync byte on
};

} // namespace gr::fastfade::dvbt
