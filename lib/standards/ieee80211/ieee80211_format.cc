// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/ieee80211/ieee80211_format.h"

#include "dsp/elementwise.h"
#include "dsp/require.h"
#include "fec/bits.h"
#include "fec/crc.h"

#include <array>
#include <bit>
#include <cmath>
#include <map>
#include <ranges>
#include <string_view>

namespace gr::fastfade {
namespace {

constexpr int fft_len = 64;
constexpr int cp_len = 16;
constexpr int edge = 26;
constexpr size_t data_cells = 48;
constexpr size_t service_bytes = 2;
constexpr size_t max_psdu_bytes = 4095;
constexpr size_t polarity_period = 127;

// 17.3.3: the signs of the short training symbol on every fourth carrier from -24, and of the long
// one on every carrier from -26.
constexpr std::string_view short_training = "+-+--+0--++++";
constexpr std::string_view long_training = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++";

/// Table 17-6. `code` is R1 to R4 with R1 in bit 0.
struct Rate {
    unsigned code;
    Modulation modulation;
    CodeRate code_rate;
};
constexpr std::array<Rate, 8> rates{{{0b1011, Modulation::bpsk, {1}},
                                     {0b1111, Modulation::bpsk, {3}},
                                     {0b1010, Modulation::qpsk, {1}},
                                     {0b1110, Modulation::qpsk, {3}},
                                     {0b1001, Modulation::qam16, {1}},
                                     {0b1101, Modulation::qam16, {3}},
                                     {0b1000, Modulation::qam64, {2}},
                                     {0b1100, Modulation::qam64, {3}}}};

// 17.3.4: the SIGNAL field is rate, a reserved bit, length, even parity and the tail.
constexpr int rate_bits = 4;
constexpr int length_first = 5;
constexpr int length_bits = 12;
constexpr int parity_bit = 17;
constexpr int signal_bits = 24;

const Rate* find_rate(Modulation modulation, CodeRate code_rate)
{
    const auto* found = std::ranges::find_if(rates, [&](const Rate& rate) {
        return rate.modulation == modulation && rate.code_rate == code_rate;
    });
    return found != rates.end() ? found : nullptr;
}

SymbolLayout training_layout(std::string_view signs, int step, cf32 gain, int delay)
{
    std::vector<cf32> cells(fft_len);
    int carrier = -step * static_cast<int>(signs.size() / 2);
    for (const char sign : signs) {
        if (sign != '0')
            cells[fft_len / 2 + carrier] =
                (sign == '+' ? gain : -gain) * phasor(-1.0 * carrier * delay / fft_len);
        carrier += step;
    }
    return known_layout(cells);
}

/// 17.3.5.7: the two permutations of each symbol's bits.
std::vector<uint32_t> interleave(CodeRate rate, size_t symbols, size_t symbol_bits)
{
    const size_t group = std::max<size_t>(symbol_bits / data_cells / 2, 1);
    const size_t symbol_sources = rate.source(symbol_bits);
    std::vector<uint32_t> sources(symbols * symbol_bits);
    for (size_t k = 0; k < symbol_bits; ++k) {
        const size_t i = symbol_bits / 16 * (k % 16) + k / 16;
        const size_t j = i / group * group + (i + symbol_bits - 16 * i / symbol_bits) % group;
        sources[j] = rate.source(k);
    }
    for (size_t i = symbol_bits; i < sources.size(); ++i)
        sources[i] = sources[i - symbol_bits] + symbol_sources;
    return sources;
}

class Ieee80211Format : public FrameFormat
{
public:
    Ieee80211Format()
    {
        // Cut into symbols of 80 samples, each with a prefix of 16, the first long training symbol
        // is the second one 16 samples late.
        const float short_gain = std::sqrt(13.0F / 6);
        d_preamble = {training_layout(short_training, 4, {short_gain, short_gain}, 0),
                      training_layout(long_training, 1, 1, cp_len),
                      training_layout(long_training, 1, 1, 0)};

        const std::vector<int> pilots{-21, -7, 7, 21};
        std::vector<int> data;
        for (int carrier = -edge; carrier <= edge; ++carrier)
            if (carrier != 0 && std::ranges::find(pilots, carrier) == pilots.end())
                data.push_back(carrier);
        for (const Rate& rate : rates)
            for (const float sign : {1.0F, -1.0F})
                d_layouts.try_emplace({rate.modulation, sign < 0}, fft_len, data,
                                      Constellation(rate.modulation), pilots,
                                      std::vector<cf32>{sign, sign, sign, -sign});
        std::array<uint8_t, (polarity_period + 7) / 8> polarities{};
        scramble(polarities, 0x7f);
        append_bits(polarities, d_polarities);

        d_signal_code.arrange(interleave({}, 1, data_cells), signal_bits);
        const SymbolLayout* const training = d_preamble.data();
        d_shape.head = {training, training, training + 1, training + 2,
                        &layout(Modulation::bpsk, 0)};
        d_shape.preamble = {.fft_len = fft_len,
                            .cp_len = cp_len,
                            .period = fft_len / 4,
                            .periodic_len = 2 * (fft_len + cp_len),
                            .reference_symbol = 2,
                            .reference = training + 1};
        d_shape.unsettled_symbols = 2;
        d_shape.begin_column = fft_len / 2 - edge;
        d_shape.end_column = fft_len / 2 + edge + 1;
        d_shape.max_payload_bytes = max_psdu_bytes - crc32_bytes;
        d_shape.amplitude = 0.125F; // the scale of the standard's worked example
        d_shape.blends_edges = true;
    }

    FrameHeader make_header(size_t block_bytes, const TransmitterOptions& options,
                            uint64_t count) const override
    {
        constexpr unsigned first_scrambler_state = 0b1011101; // that of the worked example
        const Rate* rate =
            find_rate(parse_modulation(options.modulation), CodeRate::parse(options.code_rate));
        require(rate != nullptr,
                "802.11 has bpsk, qpsk and 16qam at code_rate 1/2 or 3/4, and 64qam at 2/3 or 3/4, "
                "not ",
                options.modulation, " at ", options.code_rate);
        return {block_bytes, rate->modulation, rate->code_rate, -1,
                static_cast<unsigned>((first_scrambler_state - 1 + count) % polarity_period + 1)};
    }

    void encode_header(const FrameHeader& header, std::vector<uint8_t>& sent) override
    {
        const uint64_t fields = find_rate(header.modulation, *header.code_rate)->code |
                                header.block_bytes << length_first;
        d_bits.clear();
        append_bits(fields | (std::popcount(fields) & 1U) << parity_bit, signal_bits, d_bits);
        d_signal_code.encode(d_bits, sent);
    }

    std::optional<FrameHeader> decode_header(std::span<const float> llrs) override
    {
        const std::span<const uint8_t> bits = d_signal_code.decode(llrs);
        const auto* rate = std::ranges::find(rates, read_bits(bits, 0, rate_bits + 1), &Rate::code);
        const size_t length = read_bits(bits, length_first, length_bits);
        if (rate == rates.end() || length <= crc32_bytes ||
            std::popcount(read_bits(bits, 0, parity_bit + 1)) % 2 != 0)
            return std::nullopt;
        return FrameHeader{length, rate->modulation, rate->code_rate};
    }

    void payload_layouts(const FrameHeader& header,
                         std::vector<const SymbolLayout*>& layouts) override
    {
        for (size_t symbol = 1, count = payload_symbols(header); symbol <= count; ++symbol)
            layouts.push_back(&layout(header.modulation, symbol));
    }

    void encode_payload(const FrameHeader& header, std::span<const uint8_t> block,
                        std::vector<uint8_t>& sent) override
    {
        CodedBlock& code = payload_code(header);
        const size_t padded_bits = header.code_rate->source(code.sent_bits()) / 2;
        d_bytes.assign(padded_bits / 8 + 1, 0);
        std::ranges::copy(block, d_bytes.begin() + service_bytes);
        scramble(d_bytes, header.scrambler_state);
        d_bits.clear();
        append_bits(d_bytes, d_bits);
        std::fill_n(&d_bits[code.decoded_bits() - code_memory], code_memory, 0);
        code.encode(d_bits, sent);
    }

    void decode_payload(const FrameHeader& header, std::span<const float> llrs,
                        std::vector<uint8_t>& block) override
    {
        // The SERVICE field starts with zeros, which show the scrambler's sequence, and so its
        // state.
        const std::span<const uint8_t> bits = payload_code(header).decode(llrs);
        unsigned state = 0;
        for (const uint8_t bit : bits.first(7))
            state = state << 1 | bit;
        state = (state << 1 | ((state >> 6 ^ state >> 3) & 1)) & 0x7f;
        pack_bits(bits.subspan(8), block);
        scramble(block, state);
        block.erase(block.begin());
    }

    void feed_back(std::span<const float> llrs, std::vector<float>& extrinsic) override
    {
        d_payload_code.extrinsic(llrs, extrinsic);
    }

    /// Later formats pose as a frame at 6 Mb/s. HT turns the next symbol by 90 degrees, VHT the one
    /// after that, and HE repeats the SIGNAL field.
    const char* other_format(const FrameHeader& header, std::span<const cf32> equalised) override
    {
        if (find_rate(header.modulation, *header.code_rate) != rates.data())
            return nullptr;
        const auto holds_for_most = [](auto holds) { // by chance, once in 130,000 times
            return static_cast<size_t>(std::ranges::count_if(
                       std::views::iota(size_t{0}, data_cells), holds)) > 4 * data_cells / 5;
        };
        const auto is_turned = [&](size_t symbol) {
            const std::span<const cf32> cells = equalised.subspan(symbol * data_cells);
            return !cells.empty() && holds_for_most([&](size_t i) {
                return std::abs(cells[i].imag()) > std::abs(cells[i].real());
            });
        };
        if (is_turned(0))
            return "802.11n";
        std::vector<uint8_t> signal;
        encode_header(header, signal);
        if (holds_for_most([&](size_t i) { return (equalised[i].real() > 0) == (signal[i] != 0); }))
            return "802.11ax";
        return is_turned(1) ? "802.11ac" : nullptr;
    }

private:
    static size_t input_bits(const FrameHeader& header)
    {
        return 8 * (service_bytes + header.block_bytes) + code_memory;
    }

    const SymbolLayout& layout(Modulation modulation, size_t symbol) const
    {
        return d_layouts.at({modulation, d_polarities[symbol % polarity_period] != 0});
    }

    size_t payload_symbols(const FrameHeader& header) const
    {
        const size_t symbol_inputs =
            header.code_rate->source(layout(header.modulation, 0).bit_count()) / 2;
        return (input_bits(header) + symbol_inputs - 1) / symbol_inputs;
    }

    CodedBlock& payload_code(const FrameHeader& header)
    {
        const std::pair key(find_rate(header.modulation, *header.code_rate), header.block_bytes);
        if (key != d_payload_key) {
            d_payload_code.arrange(interleave(*header.code_rate, payload_symbols(header),
                                              layout(header.modulation, 0).bit_count()),
                                   input_bits(header));
            d_payload_key = key;
        }
        return d_payload_code;
    }

    std::vector<SymbolLayout> d_preamble;
    std::map<std::pair<Modulation, bool>, SymbolLayout>
        d_layouts; ///< by whether the pilots are negated
    std::vector<uint8_t> d_polarities;
    CodedBlock d_signal_code;
    CodedBlock d_payload_code;
    std::pair<const Rate*, size_t> d_payload_key{};
    std::vector<uint8_t> d_bits;
    std::vector<uint8_t> d_bytes;
};

} // namespace

std::unique_ptr<FrameFormat> make_ieee80211_format()
{
    return std::make_unique<Ieee80211Format>();
}

} // namespace gr::fastfade
