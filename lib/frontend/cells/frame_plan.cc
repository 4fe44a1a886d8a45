// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/cells/frame_plan.h"

#include "dsp/require.h"

#include <algorithm>
#include <set>

namespace gr::fastfade {
namespace {

int median_of(std::vector<int> values)
{
    const auto middle = values.begin() + std::ssize(values) / 2;
    std::ranges::nth_element(values, middle);
    return *middle;
}

/// The gap that the median carrier lies in, so that a cluster of cells does not decide it. Nor does
/// a hole in the band: no gap counts for more than an eighth.
int median_gap(const std::vector<int>& columns)
{
    std::vector<int> gaps;
    for (size_t i = 1; i < columns.size(); ++i) {
        const int gap = columns[i] - columns[i - 1];
        gaps.insert(gaps.end(), std::min(gap, 1 + (columns.back() - columns.front()) / 8), gap);
    }
    return gaps.empty() ? 0 : median_of(gaps);
}

/// A cheap oscillator is about 30 ppm off, which is under a hundredth of most signals' widths.
/// Seven carriers are as many as the search takes in two vectors.
double usual_most_offset(int fft_len)
{
    return std::clamp(7.0, fft_len / 128.0, fft_len / 4.0);
}

} // namespace

FramePlan::FramePlan(Description description) : d_description(std::move(description))
{
    const Description& given = d_description;
    require(!given.symbols.empty(), "a frame must have at least one symbol");
    require(given.cp_lens.size() == given.symbols.size(), "cp_len must have a prefix for each of ",
            given.symbols.size(), " symbols, not ", given.cp_lens.size());
    require_range("sample_rate", given.sample_rate, 1.0, 1e12);
    require_range("max_offset", given.max_offset_hz, 0.0, given.sample_rate / 4);
    for (int row = 0; row < rows(); ++row)
        add_row(given.symbols[row], given.cp_lens[row]);
    require(width() > 0, "every cell is empty: give the frame known cells and data cells");
    d_usual_cp_len = median_of(given.cp_lens);
    d_most_offset = given.max_offset_hz > 0 ? given.max_offset_hz / given.sample_rate * fft_len()
                                            : usual_most_offset(fft_len());
}

void FramePlan::add_row(const SymbolLayout& layout, int cp_len)
{
    require(layout.fft_len() == fft_len(), "every symbol must have fft_len ", fft_len(), ", not ",
            layout.fft_len());
    require_range("cp_len", cp_len, 0, fft_len());
    d_starts.push_back(d_starts.back() + cp_len + fft_len());
    d_begin_column = std::min(d_begin_column, layout.begin_column());
    d_end_column = std::max(d_end_column, layout.end_column());

    std::vector<int>& columns = d_known_columns.emplace_back();
    std::ranges::copy_if(layout.pilot_columns(), std::back_inserter(columns),
                         [&](int column) { return layout.known()[column] != cf32(); });
    std::ranges::sort(columns);
    d_known_spacings.push_back(median_gap(columns));
}

int FramePlan::joint_spacing(std::span<const int> rows) const
{
    std::set<int> columns;
    for (const int row : rows)
        columns.insert(known_columns(row).begin(), known_columns(row).end());
    return median_gap({columns.begin(), columns.end()});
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
