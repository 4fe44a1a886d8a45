// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/described/packet_code.h"

#include "dsp/require.h"
#include "fec/bits.h"
#include "fec/crc.h"

#include <cmath>
#include <numbers>
#include <numeric>
#include <optional>
#include <random>

namespace gr::fastfade {
namespace {

constexpr unsigned packet_scrambler_state = 0x5D;

/// A shuffle suits a frame of any shape, where a fixed step would now and then stay on one carrier.
std::vector<uint32_t> shuffled_order(size_t count)
{
    std::vector<uint32_t> order(count);
    std::iota(order.begin(), order.end(), 0);
    std::minstd_rand random; // unseeded: both ends need the same sequence
    for (size_t i = count - 1; i > 0; --i)
        std::swap(order[i], order[random() % (i + 1)]);
    return order;
}

size_t bytes_that_fit(ChannelCoding coding, size_t frame_bits)
{
    size_t bytes = frame_bits * coding.rate.inputs / (coding.rate.inputs + 1) / 8;
    while (bytes > 0 && coding.coded_bits(8 * bytes) > frame_bits)
        --bytes;
    return bytes;
}

} // namespace

size_t frame_bit_count(const Description& description)
{
    size_t bits = 0;
    for (const SymbolLayout& layout : description.symbols)
        bits += layout.bit_count();
    return bits;
}

PacketCode::PacketCode(const Description& description)
    : d_frame_bits(frame_bit_count(description)), d_crc_bytes(description.crc == "crc16" ? 2 : 4)
{
    require(description.crc == "crc16" || description.crc == "crc32",
            "crc must be crc16 or crc32, not '", description.crc, "'");
    std::optional<ChannelCoding> coding;
    if (!description.code.empty())
        coding = ChannelCoding::parse(description.code, description.code_rate);
    d_block.resize(coding ? bytes_that_fit(*coding, d_frame_bits) : d_frame_bits / 8);
    d_length_bytes = d_block.size() <= 256 ? 1 : (d_block.size() <= 65536 ? 2 : 3);
    require(d_block.size() > d_length_bytes + d_crc_bytes, "a frame of ", d_frame_bits,
            " bits has no room for a packet with its length and CRC: give it more data cells");
    if (coding)
        d_code = make_block_code(*coding, 8 * d_block.size(), shuffled_order(d_frame_bits));
}

uint32_t PacketCode::number_at(size_t first, size_t bytes) const
{
    uint32_t value = 0;
    for (size_t i = 0; i < bytes; ++i)
        value |= uint32_t{d_block[first + i]} << (8 * i);
    return value;
}

void PacketCode::put_number(size_t first, size_t bytes, size_t value)
{
    for (size_t i = 0; i < bytes; ++i)
        d_block[first + i] = static_cast<uint8_t>(value >> (8 * i));
}

uint32_t PacketCode::expected_crc() const
{
    const auto covered = std::span(d_block).first(d_block.size() - d_crc_bytes);
    return d_crc_bytes == 2 ? crc16(covered) : crc32(covered);
}

uint32_t PacketCode::received_crc() const
{
    return number_at(d_block.size() - d_crc_bytes, d_crc_bytes);
}

std::span<const uint8_t> PacketCode::payload() const
{
    const size_t length = std::min<size_t>(number_at(0, d_length_bytes), max_payload_bytes());
    return std::span(d_block).subspan(d_length_bytes, length);
}

std::vector<uint8_t> PacketCode::encode(std::span<const uint8_t> payload)
{
    std::ranges::fill(d_block, 0);
    put_number(0, d_length_bytes, payload.size());
    std::ranges::copy(payload, &d_block[d_length_bytes]);
    put_number(d_block.size() - d_crc_bytes, d_crc_bytes, expected_crc());
    scramble(d_block, packet_scrambler_state);
    d_bits.clear();
    append_bits(d_block, d_bits);
    std::vector<uint8_t> sent;
    if (d_code)
        d_code->encode(d_bits, sent);
    else
        sent = d_bits;
    sent.resize(d_frame_bits);
    return sent;
}

void PacketCode::restart()
{
    d_last_block.clear();
    if (d_code)
        d_code->restart();
}

bool PacketCode::decode(std::span<const float> llrs)
{
    if (!d_code) {
        d_bits.resize(8 * d_block.size());
        std::ranges::transform(llrs.first(d_bits.size()), d_bits.begin(),
                               [](float llr) { return llr > 0; });
    }
    pack_bits(d_code ? d_code->decode(llrs) : d_bits, d_block);
    scramble(d_block, packet_scrambler_state);
    const bool has_chances_to_spare = d_crc_bytes > 2;
    const bool is_good = is_intact() && (has_chances_to_spare || d_last_block.empty() ||
                                         d_block == d_last_block || is_likely(llrs));
    d_last_block = d_block;
    return is_good;
}

bool PacketCode::is_intact() const
{
    const uint32_t length = number_at(0, d_length_bytes);
    return received_crc() == expected_crc() && length >= 1 && length <= max_payload_bytes() &&
           std::all_of(&d_block[d_length_bytes + length], &d_block[d_block.size() - d_crc_bytes],
                       [](uint8_t byte) { return byte == 0; });
}

/// Whether the word is more likely to be right than a wrong one is to pass the CRC. The bits are
/// taken as independent, which understates that for a code.
bool PacketCode::is_likely(std::span<const float> llrs)
{
    extrinsic(llrs, d_extrinsic);
    d_extrinsic.resize(d_code ? llrs.size() : 8 * d_block.size());
    double doubt = 0; // -ln of its probability
    for (size_t i = 0; i < d_extrinsic.size(); ++i)
        doubt += std::log1p(std::exp(-std::abs(llrs[i] + d_extrinsic[i])));
    return doubt < std::numbers::ln2 * 8 * static_cast<double>(d_crc_bytes);
}

void PacketCode::extrinsic(std::span<const float> llrs, std::vector<float>& out)
{
    out.clear();
    if (d_code)
        d_code->extrinsic(llrs, out);
}

} // namespace gr::fastfade
