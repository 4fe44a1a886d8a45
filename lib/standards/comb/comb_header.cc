// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/comb/comb_header.h"

#include "fec/bits.h"
#include "fec/crc.h"

namespace gr::fastfade::comb {
namespace {

// The widths of the fields, which are sent in this order. The check takes the rest.
constexpr int version_bits = 3;
constexpr int length_bits = 13;
constexpr int rate_bits = 2;
constexpr int sequence_bits = 12;

struct Version {
    uint64_t number;
    Code code;
    int modulation_bits; ///< between the length and the rate
    size_t modulation_count;
    size_t rate_count; ///< of ldpc_rates
};
constexpr std::array<Version, 2> versions{
    {{1, Code::convolutional, 2, 4, 3}, {2, Code::ldpc, 3, modulations.size(), 4}}};

const Version& version_with(Code code)
{
    return *std::ranges::find(versions, code, &Version::code);
}

/// The CRC-16 of the bytes that hold the first `count` bits, as far as the header has room for it.
uint64_t check_of(std::span<const uint8_t> bits, int count)
{
    std::array<uint8_t, header_bits / 8> bytes{};
    for (int bit = 0; bit < count; ++bit)
        bytes[bit / 8] |= bits[bit] << bit % 8;
    return crc16(std::span(bytes).first((count + 7) / 8)) % (1U << (header_bits - count));
}

} // namespace

bool can_signal(Code code, Modulation modulation)
{
    return index_of(modulation) < version_with(code).modulation_count;
}

void write_header(const FrameHeader& header, std::vector<uint8_t>& bits)
{
    const Version& version = version_with(header.code);
    bits.clear();
    append_bits(version.number, version_bits, bits);
    append_bits(header.block_bytes - crc32_bytes - 1, length_bits, bits);
    append_bits(index_of(header.modulation), version.modulation_bits, bits);
    append_bits(std::ranges::find(ldpc_rates, header.code_rate) - ldpc_rates.begin(), rate_bits,
                bits);
    append_bits(header.sequence, sequence_bits, bits);
    const auto count = static_cast<int>(bits.size());
    append_bits(check_of(bits, count), header_bits - count, bits);
}

std::optional<FrameHeader> read_header(std::span<const uint8_t> bits)
{
    int count = 0;
    const auto next = [&](int width) {
        count += width;
        return read_bits(bits, count - width, width);
    };
    const auto* version = std::ranges::find(versions, next(version_bits), &Version::number);
    if (version == versions.end())
        return std::nullopt;
    const size_t block_bytes = next(length_bits) + 1 + crc32_bytes;
    const size_t modulation = next(version->modulation_bits);
    const size_t rate = next(rate_bits);
    const auto sequence = static_cast<int>(next(sequence_bits));
    if (read_bits(bits, count, header_bits - count) != check_of(bits, count) ||
        modulation >= version->modulation_count || rate >= version->rate_count)
        return std::nullopt;
    return FrameHeader{.block_bytes = block_bytes,
                       .modulation = modulations[modulation],
                       .code_rate = ldpc_rates[rate],
                       .sequence = sequence,
                       .code = version->code};
}

} // namespace gr::fastfade::comb
