// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/outer_decoder.h"

extern "C" {
#include <gnuradio/fec/rs.h>
}

#include <algorithm>
#include <bit>
#include <cstring>

namespace gr::fastfade::dvbt {
namespace {

constexpr uint8_t sync_byte = 0x47;
constexpr uint8_t inverted_sync_byte = 0xB8; ///< of the first packet in a group
constexpr int group_packets = 8;
constexpr int parity_bytes = codeword_bytes - packet_bytes;
constexpr int full_bytes = 255; ///< of the code before it is shortened
constexpr int padding = full_bytes - codeword_bytes;
/// The code can correct 8, but would then pass 3 in a million hopeless packets as good. With 7 it
/// is 5 in 10^10.
constexpr int most_corrections = 7;

using ReedSolomon = std::unique_ptr<void, void (*)(void*)>;
using Remainder = std::array<uint64_t, 2>; ///< 16 bytes, the first in the lowest bits

ReedSolomon make_reed_solomon()
{
    return {init_rs_char(8, 0x11D, 0, 1, parity_bytes), free_rs_char};
}

/// Divides by the generator a byte at a time. Most packets need no more than this.
Remainder remainder_of(std::span<const uint8_t> bytes)
{
    static const auto parity_of = [] {
        const ReedSolomon code = make_reed_solomon();
        std::array<Remainder, 256> table{};
        std::array<uint8_t, full_bytes> word{};
        uint8_t* const parity = &word[full_bytes - parity_bytes];
        for (int byte = 0; byte < 256; ++byte) {
            parity[-1] = byte;
            encode_rs_char(code.get(), word.data(), parity);
            for (int i = 0; i < parity_bytes; ++i)
                table[byte][i / 8] |= static_cast<uint64_t>(parity[i]) << (8 * (i % 8));
        }
        return table;
    }();
    Remainder rest{};
    for (const uint8_t byte : bytes.first(packet_bytes)) {
        const Remainder& parity = parity_of[(rest[0] ^ byte) & 0xFF];
        rest = {(rest[0] >> 8 | rest[1] << 56) ^ parity[0], rest[1] >> 8 ^ parity[1]};
    }
    Remainder sent{};
    std::memcpy(sent.data(), &bytes[packet_bytes], parity_bytes);
    return {rest[0] ^ sent[0], rest[1] ^ sent[1]};
}

/// What energy dispersal adds to each byte of a group: 1 + X^14 + X^15, and the inverted sync byte.
const std::array<uint8_t, size_t{group_packets} * packet_bytes>& dispersal()
{
    static const auto sequence = [] {
        std::array<uint8_t, size_t{group_packets} * packet_bytes> bytes{0xFF};
        unsigned state = 0b000'0000'1010'1001;
        for (size_t i = 1; i < bytes.size(); ++i) {
            for (int bit = 0; bit < 8; ++bit)
                state = state << 1 | ((state >> 13 ^ state >> 14) & 1);
            bytes[i] = i % packet_bytes == 0 ? 0 : state;
        }
        return bytes;
    }();
    return sequence;
}

uint8_t byte_at(const uint8_t* bits)
{
    static_assert(std::endian::native == std::endian::little);
    uint64_t eight = 0;
    std::memcpy(&eight, bits, sizeof(eight));
    return eight * 0x8040'2010'0804'0201 >> 56;
}

/// The bit, within the first codeword's length, at which sync bytes recur most.
int find_sync(std::span<const uint8_t> bits)
{
    constexpr int enough = 24;
    std::array<int, codeword_bits> votes{};
    for (size_t first = 0; first + codeword_bits + 8 <= bits.size(); first += codeword_bits) {
        for (int bit = 0; bit < codeword_bits; ++bit) {
            const uint8_t byte = byte_at(&bits[first + bit]);
            votes[bit] += static_cast<int>(byte == sync_byte || byte == inverted_sync_byte);
        }
        if (*std::ranges::max_element(votes) >= enough)
            break;
    }
    return static_cast<int>(std::ranges::max_element(votes) - votes.begin());
}

/// For each guess at which of the first 8 packets begins a group: how well the sync bytes of
/// packets `first` up to `end` agree with it, in bits.
std::array<int, group_packets> group_votes(std::span<const uint8_t> bytes, size_t first, size_t end)
{
    std::array<int, group_packets> votes{};
    for (size_t number = first; number < end; ++number)
        votes[number % group_packets] +=
            2 * std::popcount<uint8_t>(bytes[number * codeword_bytes] ^ sync_byte) - 8;
    return votes;
}

int winner(const std::array<int, group_packets>& votes)
{
    return static_cast<int>(std::ranges::max_element(votes) - votes.begin());
}

} // namespace

OuterDecoder::OuterDecoder() : d_reed_solomon(make_reed_solomon()) {}

void OuterDecoder::decode(std::span<const uint8_t> bits, int end_bit, std::vector<Packet>& packets)
{
    if (std::ranges::none_of(packets, &Packet::ok)) {
        packets.clear();
        const int end = std::min(end_bit, static_cast<int>(bits.size()) - packet_span_bits + 1);
        for (int bit = find_sync(bits); bit < end; bit += codeword_bits)
            packets.push_back({.first_bit = bit});
    }
    if (packets.empty())
        return;

    bits = bits.subspan(packets.front().first_bit);
    d_bytes.resize(bits.size() / 8);
    for (size_t i = 0; i < d_bytes.size(); ++i)
        d_bytes[i] = byte_at(&bits[8 * i]);
    const int usual_phase = winner(group_votes(d_bytes, 0, d_bytes.size() / codeword_bytes));
    for (int number = 0; number < std::ssize(packets); ++number)
        if (!packets[number].ok)
            decode_packet(number, usual_phase, packets[number]);
}

void OuterDecoder::decode_packet(int number, int usual_phase, Packet& packet) const
{
    Codeword codeword;
    for (int i = 0; i < codeword_bytes; ++i)
        codeword[i] = d_bytes[(number + i % interleaver_branches) * codeword_bytes + i];
    if (!correct(codeword))
        return;

    // The code does not cover the place in the group. The sync bytes among the packet's own bytes
    // overrule the rest, in case two streams were joined nearby.
    auto votes = group_votes(d_bytes, number, number + interleaver_branches);
    votes[usual_phase] += 14;
    const size_t place = (number + group_packets - winner(votes)) % group_packets;
    std::transform(codeword.begin(), codeword.begin() + packet_bytes,
                   &dispersal()[place * packet_bytes], packet.bytes.begin(), std::bit_xor());
    packet.ok = packet.bytes[0] == sync_byte;
}

bool OuterDecoder::correct(Codeword& codeword) const
{
    const Remainder rest = remainder_of(codeword);
    if (rest == Remainder{})
        return true;
    // The remainder has the same errors, and the decoder is quick over the zeros before it.
    std::array<uint8_t, full_bytes> errors{};
    std::memcpy(&errors[full_bytes - parity_bytes], rest.data(), parity_bytes);
    const int corrections = decode_rs_char(d_reed_solomon.get(), errors.data(), nullptr, 0);
    if (corrections < 0 || corrections > most_corrections)
        return false;
    for (int i = 0; i < packet_bytes; ++i)
        codeword[i] ^= errors[padding + i];
    // A correction in the padding leaves no codeword of the shortened code.
    return std::all_of(errors.begin(), errors.begin() + padding, std::logical_not());
}

} // namespace gr::fastfade::dvbt
