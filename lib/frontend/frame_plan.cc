// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/frame_plan.h"

#include "dsp/require.h"
#include "dsp/statistics.h"
#include "grid/known_columns.h"

#include <algorithm>
#include <numeric>

namespace gr::fastfade {
namespace {

/// A cheap oscillator is about 30 ppm off, which is under a hundredth of most signals' widths.
/// Seven carriers are as many as the search takes in two vectors.
double usual_most_offset(int fft_len)
{
    return std::clamp(7.0, fft_len / 128.0, fft_len / 4.0);
}

} // namespace

FramePlan::FramePlan(Description description)
    : d_description(std::move(description)), d_has_prefix(d_description.guard == "prefix")
{
    constexpr double most_clock_ppm = 5000; // sound in water, from a boat at 15 knots
    const Description& given = d_description;
    require(!given.symbols.empty(), "a frame must have at least one symbol");
    require(given.cp_lens.size() == given.symbols.size(), "cp_len must have a prefix for each of ",
            given.symbols.size(), " symbols, not ", given.cp_lens.size());
    require_range("sample_rate", given.sample_rate, 1.0, 1e12);
    require_range("max_offset", given.max_offset_hz, 0.0, given.sample_rate / 4);
    require(d_has_prefix || given.guard == "zeros", "guard must be prefix or zeros, not '",
            given.guard, "'");
    require_range("max_clock_ppm", given.max_clock_ppm, 0.0, most_clock_ppm);
    require(given.symbol_turns.empty() || given.symbol_turns.size() == given.symbols.size(),
            "symbol_turn must have a phase for each of ", given.symbols.size(), " symbols, not ",
            given.symbol_turns.size());
    require(std::isfinite(std::reduce(given.symbol_turns.begin(), given.symbol_turns.end(),
                                      given.symbol_turn_step)),
            "symbol_turn must be finite");
    for (int row = 0; row < rows(); ++row)
        add_row(given.symbols[row], given.cp_lens[row]);
    require(width() > 0, "every cell is empty: give the frame known cells and data cells");
    std::vector<int> cp_lens = given.cp_lens;
    d_usual_cp_len = upper_median(cp_lens);
    d_most_offset = given.max_offset_hz > 0 ? given.max_offset_hz / given.sample_rate * fft_len()
                                            : usual_most_offset(fft_len());
}

void FramePlan::add_row(const SymbolLayout& layout, int cp_len)
{
    require(layout.fft_len() == fft_len(), "every symbol must have fft_len ", fft_len(), ", not ",
            layout.fft_len());
    require_range("cp_len", cp_len, 0, fft_len());
    d_starts.push_back(d_starts.back() + cp_len + fft_len());
    widen_band(layout.begin_column(), layout.end_column());
    d_known_columns.push_back(fastfade::known_columns(layout));
}

void FramePlan::widen_band(int begin_column, int end_column)
{
    d_begin_column = std::min(d_begin_column, begin_column);
    d_end_column = std::max(d_end_column, end_column);
}

double FramePlan::turn(int row) const
{
    const std::vector<double>& turns = d_description.symbol_turns;
    return (turns.empty() ? 0 : turns[wrap(row)]) + row * d_description.symbol_turn_step;
}

std::vector<const SymbolLayout*> FramePlan::layouts() const
{
    std::vector<const SymbolLayout*> all;
    all.reserve(rows());
    for (const SymbolLayout& layout : d_description.symbols)
        all.push_back(&layout);
    return all;
}

Placement FramePlan::frames_later(const Placement& placement, int frames) const
{
    Placement later = placement.later_by(static_cast<double>(frames * frame_len()));
    later.phase += frames * rows() * d_description.symbol_turn_step;
    return later;
}

int64_t FramePlan::row_start(int row) const
{
    return (row - wrap(row)) / rows() * frame_len() + d_starts[wrap(row)];
}

int FramePlan::outermost_carrier() const
{
    return std::max(fft_len() / 2 - d_begin_column, d_end_column - 1 - fft_len() / 2);
}

double FramePlan::least_oversampling() const
{
    constexpr double rounded_down = 0.99; // as any waveform's may be
    return std::min((2.0 * outermost_carrier() + 1) / fft_len(), rounded_down);
}

std::vector<int> evenly_chosen(std::span<const int> values, int count)
{
    if (std::ssize(values) <= count)
        return {values.begin(), values.end()};
    std::vector<int> chosen;
    chosen.reserve(count);
    for (int i = 0; i < count; ++i)
        chosen.push_back(values[i * (values.size() - 1) / std::max(count - 1, 1)]);
    return chosen;
}

} // namespace gr::fastfade
