// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/tps.h"

#include <cmath>

namespace gr::fastfade::dvbt {
namespace {

/// The bits s1 to s67 of a frame that begins at `start` of 69 signs. Those beyond the last sign
/// are taken from the frame before.
class TpsBits
{
public:
    TpsBits(std::span<const float> signs, int start) : d_signs(signs), d_start(start) {}

    /// \return -1 where a bit is in doubt
    int field(int first, int count) const
    {
        int value = 0;
        for (int bit = first; bit < first + count; ++bit) {
            if (is_in_doubt(bit))
                return -1;
            value = 2 * value + static_cast<int>(has_changed(bit));
        }
        return value;
    }

    /// Whether a field has this value, in all its bits that are sure, which 3 in 4 must be.
    /// \param alternates whether every other frame has this field inverted
    bool matches(int first, int count, int value, bool alternates = false) const
    {
        int doubts = 0;
        for (int bit = first; bit < first + count; ++bit) {
            const bool expected = (value >> (first + count - 1 - bit) & 1) != 0;
            if (is_in_doubt(bit))
                ++doubts;
            else if (has_changed(bit) != (expected != (alternates && is_earlier(bit))))
                return false;
        }
        return 4 * doubts <= count;
    }

private:
    bool is_earlier(int bit) const { return d_start + bit > frame_symbols; }
    int symbol(int bit) const { return d_start + bit - (is_earlier(bit) ? frame_symbols : 0); }
    bool has_changed(int bit) const { return d_signs[symbol(bit)] * d_signs[symbol(bit) - 1] < 0; }
    bool is_in_doubt(int bit) const
    {
        constexpr float sure = 0.25F;
        return std::min(std::abs(d_signs[symbol(bit)]), std::abs(d_signs[symbol(bit) - 1])) < sure;
    }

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

float tps_sign(Mode mode, std::span<const int> carriers, const cf32* equalised,
               const float* precision)
{
    double agreement = 0;
    double most = 0;
    for (const int k : carriers) {
        const int column = mode.first_column() + k;
        const cf32 product = equalised[column] * precision[column];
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
        const bool is_odd = bits.matches(1, 16, odd_word, true);
        if (!is_odd && !bits.matches(1, 16, even_word, true))
            continue;
        if (const auto coding = read_coding(mode, bits))
            return Signalling{*coding, first + start + (is_odd ? frame_symbols : 0)};
    }
    return std::nullopt;
}

} // namespace gr::fastfade::dvbt
