// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/comb/comb_format.h"

#include "coding/bits.h"
#include "coding/crc.h"
#include "dsp/require.h"

#include <array>
#include <numeric>

namespace gr::fastfade {
namespace {

constexpr int format_version = 1;
constexpr int pilot_spacing = 4;
constexpr int pilot_rows = 8;
constexpr size_t max_payload_bytes = 8192;
constexpr int sequence_count = 4096;
constexpr std::array modulations{Modulation::bpsk, Modulation::qpsk, Modulation::qam16,
                                 Modulation::qam64};

/// The header's fields, as first bit and width.
struct Field {
    int first;
    int bits;
};
constexpr Field version_field{0, 3};
constexpr Field length_field{3, 13};
constexpr Field modulation_field{16, 2};
constexpr Field rate_field{18, 2};
constexpr Field sequence_field{20, 12};
constexpr Field crc_field{32, 16};
constexpr int header_bits = crc_field.first + crc_field.bits + code_memory;

/// The sequence of x^15 + x^14 + 1, which gives every known cell and whitens every sent bit.
class Prbs
{
public:
    uint8_t next()
    {
        const unsigned bit = (d_state >> 14 ^ d_state >> 13) & 1;
        d_state = (d_state << 1 | bit) & 0x7fff;
        return bit;
    }
    cf32 next_point()
    {
        const std::array bits{next(), next()};
        return d_qpsk.map(bits.data());
    }

private:
    unsigned d_state = 0x4a80;
    Constellation d_qpsk{Modulation::qpsk};
};

/// Spreads the code over the block: neighbouring bits lie about 0.38 of the band apart, and 0.38
/// of the symbols. Where the block has room for more than the code's bits, they repeat.
void interleave(CodedBlock& block, size_t input_bits, CodeRate rate, size_t symbols,
                size_t symbol_bits)
{
    size_t place_step = symbol_bits * 382 / 1000;
    while (std::gcd(place_step, symbol_bits) != 1)
        ++place_step;
    const size_t symbol_step = (symbols * 382 + 500) / 1000;
    const size_t coded_bits = rate.sent_bits(input_bits);
    block.decoded_bits = input_bits;
    block.sources.resize(symbols * symbol_bits);
    for (size_t i = 0; i < block.sources.size(); ++i) {
        const size_t within = i % symbol_bits;
        const size_t symbol = (i / symbol_bits + within * symbol_step) % symbols;
        block.sources[symbol * symbol_bits + within * place_step % symbol_bits] =
            rate.source(i % coded_bits);
    }
}

class CombFormat : public FrameFormat
{
public:
    explicit CombFormat(int fft_len)
    {
        const int edge = (27 * fft_len / 64 - 2) / pilot_spacing * pilot_spacing + 2;
        Prbs prbs;
        std::vector<cf32> periodic(fft_len);
        std::vector<cf32> full(fft_len);
        std::vector<int> pilots;
        std::vector<int> data;
        for (int carrier = -edge; carrier <= edge; ++carrier)
            if (carrier != 0)
                ((carrier + edge) % pilot_spacing == 0 ? pilots : data).push_back(carrier);
        for (int carrier = 2 - edge; carrier < edge; carrier += pilot_spacing)
            if (carrier != 0)
                periodic[fft_len / 2 + carrier] = 2.0F * prbs.next_point();
        for (int carrier = -edge; carrier <= edge; ++carrier)
            if (carrier != 0)
                full[fft_len / 2 + carrier] = prbs.next_point();
        d_preamble = {known_layout(periodic), known_layout(full)};
        std::vector<cf32> values(pilots.size());
        for (int row = 0; row < pilot_rows; ++row) {
            std::ranges::generate(values, [&] { return prbs.next_point(); });
            for (size_t i = 0; i < modulations.size(); ++i)
                d_layouts[i].emplace_back(fft_len, data, Constellation(modulations[i]), pilots,
                                          values);
        }

        const int header_symbols = fft_len == 128 ? 2 : 1;
        interleave(d_header_code, header_bits, {}, header_symbols,
                   layout(Modulation::qpsk, 0).bit_count());
        d_shape.head = {&d_preamble.front(), &d_preamble.back()};
        for (int symbol = 0; symbol < header_symbols; ++symbol)
            d_shape.head.push_back(&layout(Modulation::qpsk, symbol));
        d_shape.preamble = {.fft_len = fft_len,
                            .cp_len = fft_len / 8,
                            .period = fft_len / pilot_spacing,
                            .periodic_len = fft_len + fft_len / 8,
                            .reference_symbol = 1,
                            .reference = &d_preamble.back(),
                            .most_offset = std::min(fft_len / 16, 32)};
        d_shape.begin_column = fft_len / 2 - edge;
        d_shape.end_column = fft_len / 2 + edge + 1;
        d_shape.max_payload_bytes = max_payload_bytes;
        d_shape.amplitude = 0.28F;
    }

    FrameHeader make_header(size_t block_bytes, const TransmitterOptions& options,
                            uint64_t count) const override
    {
        const Modulation modulation = parse_modulation(options.modulation);
        require(modulation != Modulation::psk8,
                "modulation must be bpsk, qpsk, 16qam or 64qam, not '8psk'");
        return {block_bytes, modulation, CodeRate::parse(options.code_rate),
                static_cast<int>(count % sequence_count)};
    }

    void encode_header(const FrameHeader& header, std::vector<uint8_t>& sent) override
    {
        d_bits.clear();
        append_bits(format_version, version_field.bits, d_bits);
        append_bits(header.block_bytes - crc32_bytes - 1, length_field.bits, d_bits);
        append_bits(index_of(header.modulation), modulation_field.bits, d_bits);
        append_bits(header.code_rate->inputs - 1, rate_field.bits, d_bits);
        append_bits(header.sequence, sequence_field.bits, d_bits);
        append_bits(header_crc(d_bits), crc_field.bits, d_bits);
        d_bits.resize(header_bits);
        encode(d_header_code, sent);
    }

    std::optional<FrameHeader> decode_header(std::span<const float> llrs) override
    {
        const std::span<const uint8_t> bits = d_header_code.decode(whiten(llrs, d_llrs));
        const auto read = [&](Field field) { return read_bits(bits, field.first, field.bits); };
        const CodeRate rate{static_cast<int>(read(rate_field)) + 1};
        if (read(crc_field) != header_crc(bits) || read(version_field) != format_version ||
            rate.inputs > 3)
            return std::nullopt;
        return FrameHeader{read(length_field) + 1 + crc32_bytes,
                           modulations[read(modulation_field)], rate,
                           static_cast<int>(read(sequence_field))};
    }

    void payload_layouts(const FrameHeader& header,
                         std::vector<const SymbolLayout*>& layouts) override
    {
        const size_t first = d_shape.head.size() - d_preamble.size();
        for (size_t symbol = 0, count = payload_symbols(header); symbol < count; ++symbol)
            layouts.push_back(&layout(header.modulation, first + symbol));
    }

    void encode_payload(const FrameHeader& header, std::span<const uint8_t> block,
                        std::vector<uint8_t>& sent) override
    {
        d_bytes.assign(block.begin(), block.end());
        scramble(d_bytes, scrambler_state(header));
        d_bits.clear();
        append_bits(d_bytes, d_bits);
        d_bits.resize(input_bits(header));
        encode(payload_code(header), sent);
    }

    void decode_payload(const FrameHeader& header, std::span<const float> llrs,
                        std::vector<uint8_t>& block) override
    {
        pack_bits(payload_code(header).decode(whiten(llrs, d_llrs)), block);
        scramble(block, scrambler_state(header));
    }

    void feed_back(std::span<const float> /*llrs*/, std::vector<float>& extrinsic) override
    {
        d_payload_code.extrinsic(d_llrs, extrinsic);
        whiten(extrinsic, extrinsic);
    }

private:
    static size_t index_of(Modulation modulation)
    {
        return std::ranges::find(modulations, modulation) - modulations.begin();
    }
    static size_t input_bits(const FrameHeader& header)
    {
        return 8 * header.block_bytes + code_memory;
    }
    static unsigned scrambler_state(const FrameHeader& header) { return 1 + header.sequence % 127; }

    const SymbolLayout& layout(Modulation modulation, size_t symbol) const
    {
        return d_layouts[index_of(modulation)][symbol % pilot_rows];
    }

    size_t payload_symbols(const FrameHeader& header) const
    {
        const size_t symbol_bits = layout(header.modulation, 0).bit_count();
        return (header.code_rate->sent_bits(input_bits(header)) + symbol_bits - 1) / symbol_bits;
    }

    CodedBlock& payload_code(const FrameHeader& header)
    {
        const std::tuple key(header.block_bytes, header.modulation, header.code_rate->inputs);
        if (key != d_payload_key) {
            interleave(d_payload_code, input_bits(header), *header.code_rate,
                       payload_symbols(header), layout(header.modulation, 0).bit_count());
            d_payload_key = key;
        }
        return d_payload_code;
    }

    uint16_t header_crc(std::span<const uint8_t> bits)
    {
        pack_bits(bits.first(crc_field.first), d_bytes);
        return crc16(d_bytes);
    }

    /// -1 for each sent bit of a block that is inverted. Without that, repeated bits would add up
    /// to peaks in time.
    std::span<const float> whitening(size_t count)
    {
        while (d_whitening.size() < count)
            d_whitening.push_back(d_whitener.next() != 0 ? -1.0F : 1.0F);
        return std::span(d_whitening).first(count);
    }

    std::span<const float> whiten(std::span<const float> llrs, std::vector<float>& out)
    {
        out.resize(llrs.size());
        std::ranges::transform(llrs, whitening(llrs.size()), out.begin(), std::multiplies());
        return out;
    }

    void encode(CodedBlock& code, std::vector<uint8_t>& sent)
    {
        size_t next = sent.size();
        code.encode(d_bits, sent);
        for (const float sign : whitening(code.sources.size()))
            sent[next++] ^= sign < 0 ? 1 : 0;
    }

    std::vector<SymbolLayout> d_preamble;
    std::array<std::vector<SymbolLayout>, modulations.size()> d_layouts;
    CodedBlock d_header_code;
    CodedBlock d_payload_code;
    std::tuple<size_t, Modulation, int> d_payload_key{};
    Prbs d_whitener;
    std::vector<float> d_whitening;
    std::vector<float> d_llrs;
    std::vector<uint8_t> d_bits;
    std::vector<uint8_t> d_bytes;
};

} // namespace

std::unique_ptr<FrameFormat> make_comb_format(int fft_len)
{
    return std::make_unique<CombFormat>(fft_len);
}

} // namespace gr::fastfade
