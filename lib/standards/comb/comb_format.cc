// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/comb/comb_format.h"

#include "dsp/require.h"
#include "fec/bits.h"
#include "fec/crc.h"
#include "fec/list_decoder.h"
#include "standards/comb/comb_header.h"
#include "standards/comb/comb_interleaver.h"

#include <array>

namespace gr::fastfade {
namespace comb {
namespace {

constexpr int pilot_spacing = 4;
constexpr int pilot_rows = 8;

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
        d_header_order = interleave_bits(header_symbols, symbol_bits(Modulation::qpsk));
        d_header_code = make_block_code({}, header_bits, d_header_order);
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
        const ChannelCoding coding = ChannelCoding::parse(options.code, options.code_rate);
        require(coding.code != Code::turbo,
                "the comb frame's code must be convolutional or ldpc: turbo is for descriptions");
        require(can_signal(coding.code, modulation),
                "modulation must be bpsk, qpsk, 16qam or 64qam, or with code ldpc 256qam, not '",
                options.modulation, "'");
        return {.block_bytes = block_bytes,
                .modulation = modulation,
                .code_rate = coding.rate,
                .sequence = static_cast<int>(count % sequence_count),
                .code = coding.code};
    }

    void encode_header(const FrameHeader& header, std::vector<uint8_t>& sent) override
    {
        write_header(header, d_bits);
        encode(*d_header_code, sent);
    }

    std::optional<FrameHeader> decode_header(std::span<const float> llrs) override
    {
        llrs = whiten(llrs, d_llrs);
        const auto header = read_header(d_header_code->decode(llrs));
        return header ? header : search_header(llrs);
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
        encode(payload_code(header), sent);
    }

    void begin_payload(const FrameHeader& header) override { payload_code(header).restart(); }

    void decode_payload(const FrameHeader& header, std::span<const float> llrs,
                        std::vector<uint8_t>& block) override
    {
        pack_bits(payload_code(header).decode(whiten(llrs, d_llrs)), block);
        scramble(block, scrambler_state(header));
    }

    void feed_back(std::span<const float> /*llrs*/, std::vector<float>& extrinsic) override
    {
        d_payload_code->extrinsic(d_llrs, extrinsic);
        whiten(extrinsic, extrinsic);
    }

private:
    /// In a fade, a payload of version 2 outlasts the header, so its check chooses from a list.
    std::optional<FrameHeader> search_header(std::span<const float> llrs)
    {
        // Twice as many gain 0.05 dB. With these, noise passes once in 26,000 tries.
        constexpr int listed = 16;
        std::array<float, size_t{2} * (header_bits + code_memory)> combined{};
        for (size_t i = 0; i < llrs.size(); ++i)
            combined[d_header_order[i] % combined.size()] += llrs[i];
        d_header_list.load(combined);
        for (int place = 0; place < listed; ++place)
            if (const auto header = read_header(d_header_list.next());
                header && header->code == Code::ldpc)
                return header;
        return std::nullopt;
    }

    static ChannelCoding coding(const FrameHeader& header)
    {
        return {header.code, *header.code_rate};
    }
    static unsigned scrambler_state(const FrameHeader& header) { return 1 + header.sequence % 127; }

    const SymbolLayout& layout(Modulation modulation, size_t symbol) const
    {
        return d_layouts[index_of(modulation)][symbol % pilot_rows];
    }
    size_t symbol_bits(Modulation modulation) const { return layout(modulation, 0).bit_count(); }

    size_t payload_symbols(const FrameHeader& header) const
    {
        const size_t width = symbol_bits(header.modulation);
        return (coding(header).coded_bits(8 * header.block_bytes) + width - 1) / width;
    }

    BlockCode& payload_code(const FrameHeader& header)
    {
        const std::tuple key(header.block_bytes, header.modulation, coding(header));
        if (key != d_payload_key) {
            const size_t symbols = payload_symbols(header);
            const size_t width = symbol_bits(header.modulation);
            const size_t cells = symbol_bits(Modulation::bpsk);
            d_payload_code = make_block_code(coding(header), 8 * header.block_bytes,
                                             header.code == Code::ldpc
                                                 ? interleave_cells(symbols, cells, width / cells)
                                                 : interleave_bits(symbols, width));
            d_payload_key = key;
        }
        return *d_payload_code;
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
        std::transform(llrs.begin(), llrs.end(), whitening(llrs.size()).begin(), out.begin(),
                       std::multiplies());
        return out;
    }

    void encode(BlockCode& code, std::vector<uint8_t>& sent)
    {
        size_t next = sent.size();
        code.encode(d_bits, sent);
        for (const float sign : whitening(sent.size() - next))
            sent[next++] ^= sign < 0 ? 1 : 0;
    }

    std::vector<SymbolLayout> d_preamble;
    std::array<std::vector<SymbolLayout>, modulations.size()> d_layouts;
    std::vector<uint32_t> d_header_order;
    std::unique_ptr<BlockCode> d_header_code;
    ListDecoder d_header_list;
    std::unique_ptr<BlockCode> d_payload_code;
    std::tuple<size_t, Modulation, ChannelCoding> d_payload_key{};
    Prbs d_whitener;
    std::vector<float> d_whitening;
    std::vector<float> d_llrs;
    std::vector<uint8_t> d_bits;
    std::vector<uint8_t> d_bytes;
};

} // namespace
} // namespace comb

std::unique_ptr<FrameFormat> make_comb_format(int fft_len)
{
    return std::make_unique<comb::CombFormat>(fft_len);
}

} // namespace gr::fastfade
