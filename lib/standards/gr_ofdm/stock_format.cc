// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/gr_ofdm/stock_format.h"

#include "dsp/require.h"
#include "fec/bits.h"
#include "fec/crc.h"
#include "standards/burst/burst_protocol.h"
#include "standards/gr_ofdm/stock_grid.h"

#include <array>
#include <bit>
#include <cmath>

namespace gr::fastfade {
namespace {

// The header is the length with the CRC-32, a counter, and a CRC-8; then zeros. It is cut off
// where the carriers run out, as in GNU Radio's own loopback example.
constexpr int field_bits = 12;
constexpr int header_bits = 2 * field_bits + 8;
constexpr int fewest_header_bits = 3; // for a length beyond the CRC-32
constexpr size_t field_limit = 1 << field_bits;
constexpr unsigned header_seed = 0x6f;
constexpr unsigned payload_seed = 0x7f;

/// The bits of GNU Radio's additive scrambler with mask 0x8a and length 7.
std::vector<uint8_t> scrambler_bits(unsigned state, size_t count)
{
    std::vector<uint8_t> bits(count);
    for (uint8_t& bit : bits) {
        bit = state & 1;
        state = state >> 1 | (std::popcount(state & 0x8a) & 1) << 7;
    }
    return bits;
}

uint64_t header_word(uint64_t length, uint64_t counter)
{
    const std::array<uint8_t, 4> bytes{uint8_t(length), uint8_t(length >> 8), uint8_t(counter),
                                       uint8_t(counter >> 8)};
    return length | counter << field_bits | uint64_t{crc8(bytes)} << 2 * field_bits;
}

SymbolLayout sync_layout(const char* name, const std::vector<cf32>& word, int fft_len)
{
    require(std::ssize(word) == fft_len, name, " must have fft_len = ", fft_len, " values, not ",
            word.size());
    SymbolLayout layout = known_layout(word);
    require(layout.pilot_columns().size() >= 2, name,
            " must have at least 2 values that are not zero");
    return layout;
}

class StockFormat : public FrameFormat
{
public:
    StockFormat(const StockFrame& frame, bool to_send)
        : d_grid(frame, to_send),
          d_constellation(stock_constellation("bps_payload", frame.bps_payload))
    {
        const int fft_len = frame.fft_len;
        require(fft_len % 2 == 0, "fft_len must be even, not ", fft_len);
        d_sync.push_back(sync_layout("sync_word1", frame.sync_word1, fft_len));
        if (!frame.sync_word2.empty())
            d_sync.push_back(sync_layout("sync_word2", frame.sync_word2, fft_len));
        const auto is_odd = [&](int column) { return (column - fft_len / 2) % 2 != 0; };
        const auto columns = d_sync.front().pilot_columns();
        const bool odd = is_odd(columns.front());
        require(std::ranges::all_of(columns, [&](int column) { return is_odd(column) == odd; }),
                "sync_word1 must be zero on every other carrier");

        const SymbolLayout& header = d_grid.layout(
            0, stock_constellation("bps_header", frame.bps_header), d_grid.capacity(0));
        require(header.bit_count() >= fewest_header_bits,
                "the first row of occupied_carriers must hold at least ", fewest_header_bits,
                " bits of the header, not ", header.bit_count());
        d_header_mask = scrambler_bits(frame.scramble ? header_seed : 0, header.bit_count());
        pack_bits(scrambler_bits(frame.scramble ? payload_seed : 0, 8 * field_limit),
                  d_payload_mask);

        std::tie(d_shape.begin_column, d_shape.end_column) = d_grid.band();
        for (const SymbolLayout& layout : d_sync) {
            d_shape.head.push_back(&layout);
            d_shape.begin_column = std::min(d_shape.begin_column, layout.begin_column());
            d_shape.end_column = std::max(d_shape.end_column, layout.end_column());
        }
        d_shape.head.push_back(&header);
        d_shape.preamble = {
            .fft_len = fft_len,
            .cp_len = frame.cp_len,
            .period = fft_len / 2,
            .periodic_len = fft_len + frame.cp_len,
            .alternates = odd,
            .reference_symbol = static_cast<int>(d_sync.size()) - 1,
            .reference = &d_sync.back(),
            .most_offset =
                std::clamp(std::max(d_shape.begin_column, fft_len - d_shape.end_column), 2, 32),
            .may_be_faint = false};
        // The first sync word shows each path again half an FFT later. Where the prefix reaches
        // that far, the second word lacks a path that the first had, which looks like fast fading.
        if (d_sync.size() > 1 && 2 * frame.cp_len >= fft_len)
            d_shape.unsettled_symbols = 1;
        d_shape.max_payload_bytes = field_limit - 1 - crc32_bytes;
        d_shape.amplitude = 0.14F;
        d_shape.is_scrambled = false; // its padding never is
    }

    FrameHeader make_header(size_t block_bytes, const TransmitterOptions& /*options*/,
                            uint64_t count) const override
    {
        return {block_bytes, d_constellation.modulation(), std::nullopt,
                static_cast<int>(count % field_limit)};
    }

    void encode_header(const FrameHeader& header, std::vector<uint8_t>& sent) override
    {
        const uint64_t word = header_word(header.block_bytes, header.sequence);
        for (size_t bit = 0; bit < d_header_mask.size(); ++bit)
            sent.push_back(d_header_mask[bit] ^ (bit < header_bits ? (word >> bit) & 1 : 0));
    }

    /// Tries the header as it is, and with either of its two least sure bits flipped.
    std::optional<FrameHeader> decode_header(std::span<const float> llrs) override
    {
        constexpr float doubtful = 4;
        const int bits = std::min(header_bits, static_cast<int>(d_header_mask.size()));
        uint64_t word = 0;
        std::array<std::pair<float, int>, header_bits> sureness;
        for (int bit = 0; bit < bits; ++bit) {
            word |= uint64_t{d_header_mask[bit] != (llrs[bit] > 0 ? 1 : 0)} << bit;
            sureness[bit] = {std::abs(llrs[bit]), bit};
        }
        std::partial_sort(sureness.begin(), sureness.begin() + 2, sureness.begin() + bits);
        for (int attempt = 0;
             attempt < 3 && (attempt == 0 || sureness[attempt - 1].first < doubtful); ++attempt) {
            const uint64_t candidate =
                attempt == 0 ? word : word ^ uint64_t { 1 } << sureness[attempt - 1].second;
            const size_t length = candidate % field_limit;
            const size_t counter = (candidate >> field_bits) % field_limit;
            if (length > crc32_bytes &&
                candidate == header_word(length, counter) % (uint64_t{1} << bits))
                return make_header(length, {}, counter);
        }
        return std::nullopt;
    }

    void payload_layouts(const FrameHeader& header,
                         std::vector<const SymbolLayout*>& layouts) override
    {
        size_t cells = payload_cells(header);
        for (size_t symbol = 1; cells > 0; ++symbol) {
            const size_t used = std::min(cells, d_grid.capacity(symbol));
            layouts.push_back(&d_grid.layout(symbol, d_constellation, used));
            cells -= used;
        }
    }

    void encode_payload(const FrameHeader& header, std::span<const uint8_t> block,
                        std::vector<uint8_t>& sent) override
    {
        const size_t end = sent.size() + payload_cells(header) * d_constellation.bits();
        for (size_t i = 0; i < block.size(); ++i)
            append_bits(block[i] ^ d_payload_mask[i], 8, sent);
        sent.resize(end);
    }

    void decode_payload(const FrameHeader& header, std::span<const float> llrs,
                        std::vector<uint8_t>& block) override
    {
        d_bits.resize(8 * header.block_bytes);
        std::ranges::transform(llrs.first(d_bits.size()), d_bits.begin(),
                               [](float llr) { return llr > 0; });
        pack_bits(d_bits, block);
        std::ranges::transform(block, d_payload_mask, block.begin(), std::bit_xor());
        if (!passes_crc32(block))
            repair_by_crc32(block, llrs);
    }

    void feed_back(std::span<const float> /*llrs*/, std::vector<float>& extrinsic) override
    {
        extrinsic.clear();
    }

private:
    size_t payload_cells(const FrameHeader& header) const
    {
        return (8 * header.block_bytes + d_constellation.bits() - 1) / d_constellation.bits();
    }

    StockGrid d_grid;
    Constellation d_constellation;
    std::vector<SymbolLayout> d_sync;
    std::vector<uint8_t> d_header_mask;  ///< bits
    std::vector<uint8_t> d_payload_mask; ///< bytes
    std::vector<uint8_t> d_bits;
};

} // namespace

std::unique_ptr<FrameFormat> make_stock_format(const StockFrame& frame, bool to_send)
{
    return std::make_unique<StockFormat>(frame, to_send);
}

StockFrame usual_stock_frame(const std::string& modulation, bool scramble)
{
    StockFrame frame = StockFrame::usual();
    frame.bps_payload = stock_bits(modulation);
    frame.scramble = scramble;
    return frame;
}

std::unique_ptr<FrameReceiver> make_stock_receiver(const StockFrame& frame, ReceiverOptions options)
{
    if (options.sample_rate == 0)
        options.sample_rate = waveform_info("gr-ofdm").sample_rate;
    options.validate();
    return make_burst_receiver([=] { return make_stock_format(frame, false); }, options);
}

} // namespace gr::fastfade
