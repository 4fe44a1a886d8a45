// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/clean/signal_traits.h"

#include "dsp/elementwise.h"
#include "dsp/fft.h"

#include <cmath>
#include <limits>
#include <numbers>
#include <set>

namespace gr::fastfade {
namespace {

using Rows = std::span<const SymbolLayout* const>;

/// Fading moves a peak's power against that of its surroundings by up to this.
constexpr float peak_margin = 2;

float median_of(std::vector<float> values)
{
    if (values.empty())
        return 0;
    const auto middle = values.begin() + (std::ssize(values) - 1) / 2;
    std::ranges::nth_element(values, middle);
    return *middle;
}

float unknown_power(const SymbolLayout& row)
{
    return elementwise().sum(row.unknown_power(), row.fft_len());
}

float row_power(const SymbolLayout& row)
{
    return elementwise().sum(row.power(), row.fft_len());
}

/// Opaque cells may be idle, as most of an LTE carrier's are. The few others are no interferer.
float usual_cell_count(Rows rows)
{
    std::vector<float> counts;
    float least = std::numeric_limits<float>::max();
    for (const SymbolLayout* row : rows) {
        const auto sure =
            static_cast<float>(row->data_columns().size() + row->pilot_columns().size());
        const auto opaque = static_cast<float>(row->opaque_columns().size());
        if (unknown_power(*row) > 0)
            counts.push_back(sure + opaque);
        if (opaque > sure && sure > 0)
            least = std::min(least, sure);
    }
    return std::min(median_of(counts), least);
}

/// Known cells that are all alike add up to a peak, and the data's own peaks may fall on it.
float known_crest(const SymbolLayout& row)
{
    constexpr float data_crest = 14; // below gaussian_crest, as few samples lie on the known peak
    const int size = row.fft_len();
    Plane<cf32> work(2, size);
    std::copy_n(row.known(), size, work[0]);
    Fft(size).inverse(work[0], work[1]);
    std::vector<float> powers(size);
    elementwise().add_power(work[1], 1, powers.data(), size);
    const float peak = std::sqrt(peak_margin * std::ranges::max(powers)) +
                       std::sqrt(data_crest * unknown_power(row));
    const float around = median_of(powers) / std::numbers::ln2_v<float> + unknown_power(row);
    return peak * peak / std::max(around, 1e-6F * peak * peak);
}

/// All the cells of the strongest row add up, next to the weakest row.
float worst_crest(Rows rows)
{
    float peak = 0;
    float weakest = std::numeric_limits<float>::max();
    for (const SymbolLayout* row : rows) {
        float amplitude = 0;
        for (int column = 0; column < row->fft_len(); ++column)
            amplitude += std::sqrt(row->power()[column]);
        peak = std::max(peak, amplitude * amplitude);
        if (amplitude > 0)
            weakest = std::min(weakest, row_power(*row));
    }
    return peak_margin * peak / weakest;
}

/// The sum of x^2 over a symbol is that of each cell times its mirror image.
float improperness_of(Rows rows)
{
    cf32 squares;
    float power = 0;
    for (const SymbolLayout* row : rows) {
        const int size = row->fft_len();
        for (const int column : row->pilot_columns())
            squares += row->known()[column] * row->known()[(size / 2 * 2 - column) % size];
        power += row_power(*row);
    }
    return std::abs(squares) / power;
}

} // namespace

float boost_of(Rows rows)
{
    std::vector<float> powers;
    for (int column = 0; column < rows.front()->fft_len(); ++column) {
        float power = 0;
        for (const SymbolLayout* row : rows)
            power += row->power()[column];
        if (power > 0)
            powers.push_back(power);
    }
    return std::ranges::max(powers) / median_of(powers);
}

SignalTraits traits_of(Rows rows, int cp_len, double most_offset, bool is_scrambled)
{
    const int fft_len = rows.front()->fft_len();
    SignalTraits traits{.fft_len = fft_len,
                        .symbol_len = fft_len + cp_len,
                        .longest_prefix = cp_len,
                        .is_scrambled = is_scrambled};
    std::swap(traits.lowest, traits.highest);
    for (const SymbolLayout* row : rows) {
        const int dc = fft_len / 2;
        const double margin = most_offset + 1;
        traits.lowest = std::min(traits.lowest, (row->begin_column() - dc - margin) / fft_len);
        traits.highest = std::max(traits.highest, (row->end_column() - 1 - dc + margin) / fft_len);
    }
    traits.occupied = std::max(1.0, 1.0 * usual_cell_count(rows)) / fft_len;
    traits.boost = boost_of(rows);
    for (const SymbolLayout* row : std::set(rows.begin(), rows.end()))
        if (!row->pilot_columns().empty())
            traits.crest = std::max(traits.crest, known_crest(*row));
    if (!is_scrambled) { // nor does anything fill its last symbol
        traits.worst_crest = worst_crest(rows);
        traits.narrow_samples = traits.symbol_len;
    }
    traits.improperness = improperness_of(rows);
    return traits;
}

} // namespace gr::fastfade
