// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/cells/known_cells.h"

#include "dsp/elementwise.h"

namespace gr::fastfade {

KnownCells::KnownCells(const FramePlan& plan, const KnownPairs& pairs, RowReader& reader)
    : d_plan(plan), d_pairs(pairs), d_reader(reader), d_has_echo(plan.rows()),
      d_cells(padded(plan.fft_len()))
{
    find_echoes();
    d_gains.reset(d_gap + 1, plan.fft_len());
}

/// The shortest gap that brings back a fair part of the known cells.
void KnownCells::find_echoes()
{
    constexpr int longest_gap = 16;
    const auto shared = [&](int row, int gap) -> ptrdiff_t {
        if (row < gap && !d_plan.is_continuous())
            return 0;
        const cf32* const earlier = d_plan.layout(row - gap).known();
        return std::ranges::count_if(d_plan.known_columns(row),
                                     [&](int column) { return earlier[column] != cf32(); });
    };
    std::array<ptrdiff_t, longest_gap + 1> totals{};
    for (int gap = 1; gap <= longest_gap; ++gap)
        for (int row = 0; row < d_plan.rows(); ++row)
            totals[gap] += shared(row, gap);
    const ptrdiff_t most = std::ranges::max(totals);
    while (5 * totals[d_gap] < most)
        ++d_gap;
    for (int row = 0; d_gap > 0 && row < d_plan.rows(); ++row)
        d_has_echo[row] = shared(row, d_gap) > 0 ? 1 : 0;
}

cf32* KnownCells::gains(int row)
{
    return d_gains[(row + d_gains.rows()) % d_gains.rows()];
}

PairFit KnownCells::read(int frames)
{
    PairFit fit;
    d_turn = {};
    d_band_turns = {};
    d_lags = 0;
    d_turns = 0;
    for (int antenna = 0; antenna < d_reader.antennas(); ++antenna) {
        for (int row = d_plan.is_continuous() ? -d_gap : 0; row < frames * d_plan.rows(); ++row) {
            if (d_plan.known_columns(row).empty() ||
                (row < 0 && d_has_echo[d_plan.wrap(row + d_gap)] == 0))
                continue;
            take_row(row, antenna);
            if (row < 0)
                continue;
            add_pairs(row, fit);
            if (d_has_echo[d_plan.wrap(row)] != 0)
                add_turn(row);
        }
    }
    return fit;
}

/// Only phases are kept, so that a spur on a pilot counts for no more than any other.
void KnownCells::take_row(int row, int antenna)
{
    const int size = d_plan.fft_len();
    d_reader.read(row, antenna, d_cells.data());
    keep_phases(d_cells.data(), size);
    elementwise().multiply_conj(d_plan.layout(row).known(), d_cells.data(), gains(row), size);
    keep_phases(gains(row), size);
}

void KnownCells::add_pairs(int row, PairFit& fit)
{
    for (const int place : d_pairs.sets_of(d_plan.wrap(row))) {
        const PairSet& set = d_pairs.sets()[place];
        const int spacing = d_pairs.spacings()[set.kind];
        cf32 sum;
        for (size_t i = 0; i < set.columns.size(); ++i)
            sum += set.weights[i] * std::conj(d_cells[set.columns[i]]) *
                   d_cells[set.columns[i] + spacing];
        if (sum == cf32()) // the stream has no such row
            continue;
        fit.all.add(set.kind, sum, set.size());
        if (set.marks_frame)
            fit.marks.add(set.kind, sum, set.size());
    }
}

void KnownCells::add_turn(int row)
{
    const cf32* const earlier = gains(row - d_gap) + d_plan.begin_column();
    const cf32* const later = gains(row) + d_plan.begin_column();
    cf32 sum;
    for (int band = 0; band < bands; ++band) {
        const int first = band * d_plan.width() / bands;
        const int count = (band + 1) * d_plan.width() / bands - first;
        const cf32 part = elementwise().dot(earlier + first, later + first, count);
        d_band_turns[band] += part;
        sum += part;
    }
    if (sum == cf32())
        return;
    const auto count =
        static_cast<double>(std::ranges::count_if(d_plan.known_columns(row), [&](int column) {
            return earlier[column - d_plan.begin_column()] != cf32();
        }));
    d_turn.add(sum, count, count);
    d_lags += static_cast<double>(d_plan.window_start(row) - d_plan.window_start(row - d_gap));
    ++d_turns;
}

Residuals KnownCells::residuals() const
{
    const Measured cycles = d_turn.cycles();
    if (!cycles.is_known())
        return {};
    const double lag = d_lags / d_turns;
    return {{cycles.value / lag, cycles.variance / squared(lag)},
            clock_offset(lag),
            lag,
            d_turn.coherence()};
}

/// The slope of a line through the bands' turns. Fading makes them scatter about it.
Measured KnownCells::clock_offset(double lag) const
{
    constexpr double caution = 4; // neighbouring bands fade together, so they scatter too little
    double weight = 0;
    double x = 0; // weighted sums of the band's number and of its turn
    double y = 0;
    double xx = 0;
    double xy = 0;
    double yy = 0;
    int points = 0;
    for (int band = 0; band < bands; ++band) {
        const double w = std::norm(d_band_turns[band]);
        const double turn =
            std::arg(d_band_turns[band] * std::conj(d_turn.sum())) / (2 * std::numbers::pi);
        points += w > 0 ? 1 : 0;
        weight += w;
        x += w * band;
        y += w * turn;
        xx += w * band * band;
        xy += w * band * turn;
        yy += w * turn * turn;
    }
    if (points < 4)
        return {};
    xx -= x * x / weight;
    xy -= x * y / weight;
    yy -= y * y / weight;
    const double cycles_per_band = lag * d_plan.width() / bands / d_plan.fft_len();
    const double variance =
        caution * std::max(yy - xy * xy / xx, 1e-9 * weight) / (points - 2) / xx;
    return {xy / xx / cycles_per_band, variance / squared(cycles_per_band)};
}

} // namespace gr::fastfade
