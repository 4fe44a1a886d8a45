// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/dvbt/tps.h"

#include <cmath>

namespace gr::fastfade::dvbt {
namespace {

/// The bits s1 to s67 of a frame that begins at `start` of 69 signs. Those beyond the last sign
/// are taken from the frame before.
class TpsBits
{
public:
    TpsBits(std::span<const float> signs, int start) : d_signs(signs), d_start(start) {}

    /// \param alternates whether every other frame has this field inverted
    /// \return -1 where a bit is in doubt
    int field(int first, int count, bool alternates = false) const
    {
        constexpr float sure = 0.25F;
        int value = 0;
        for (int bit = first; bit < first + count; ++bit) {
            const bool earlier = d_start + bit > frame_symbols;
            const int symbol = d_start + bit - (earlier ? frame_symbols : 0);
            if (std::min(std::abs(d_signs[symbol]), std::abs(d_signs[symbol - 1])) < sure)
                return -1;
            const bool changed = d_signs[symbol] * d_signs[symbol - 1] < 0;
            value = 2 * value + static_cast<int>(changed != (alternates && earlier));
        }
        return value;
    }

private:
    std::span<const float> d_signs;
    int d_start;
};

std::optional<Coding> read_coding(Mode mode, const TpsBits& bits)
{
    constexpr std::array modulations{Modulation::qpsk, Modulation::qam16, Modulation::qam64};
    constexpr std::array periods{1, 2, 3, 5, 7};
    constexpr std::array fft_lens{2048, 8192, 4096};
    const auto within = [](int value, const auto& table) {
        return value >= 0 && value < std::ssize(table);
    };
    const int modulation = bits.field(25, 2);
    const int hierarchy = bits.field(27, 3);
    const int rate = bits.field(30, 3);
    const int guard = bits.field(36, 2);
    const int size = bits.field(38, 2);
    if (!within(modulation, modulations) || !within(rate, periods) || !within(size, fft_lens) ||
        hierarchy < 0 || guard < 0 || mode != Mode{fft_lens[size], fft_lens[size] / 32 << guard})
        return std::nullopt;
    return Coding{.modulation = modulations[modulation],
                  .period = periods[rate],
                  .in_depth = hierarchy >= 4,
                  .hierarchical = hierarchy % 4 != 0};
}

} // namespace

float tps_sign(Mode mode, std::span<const int> carriers, const cf32* cells, const cf32* response)
{
    double agreement = 0;
    double most = 0;
    for (const int k : carriers) {
        const int column = mode.first_column() + k;
        const cf32 product = cells[column] * std::conj(response[column]);
        agreement += product.real() * reference_signs()[k];
        most += std::abs(product);
    }
    return most > 0 ? static_cast<float>(agreement / most) : 0.0F;
}

std::optional<Signalling> read_tps(Mode mode, std::span<const float> signs, int64_t end)
{
    constexpr int even_word = 0b0011'0101'1110'1110;
    constexpr int odd_word = even_word ^ 0xFFFF;
    if (std::ssize(signs) <= frame_symbols)
        return std::nullopt;
    const int64_t first = end - frame_symbols - 1;
    for (int start = 0; start < frame_symbols; ++start) {
        if ((first + start) % pilot_phases != 0)
            continue;
        const TpsBits bits(signs.last(frame_symbols + 1), start);
        const int word = bits.field(1, 16, true);
        if (word != even_word && word != odd_word)
            continue;
        if (const auto coding = read_coding(mode, bits))
            return Signalling{*coding, first + start + (word == odd_word ? frame_symbols : 0)};
    }
    return std::nullopt;
}

} // namespace gr::fastfade::dvbt
