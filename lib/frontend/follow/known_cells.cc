// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/follow/known_cells.h"

#include "dsp/elementwise.h"

#include <algorithm>

#include <utility>

namespace gr::fastfade {

KnownCells::KnownCells(const FramePlan& plan, const KnownPairs& pairs, int antennas)
    : d_plan(plan), d_pairs(pairs),
      d_delay_meter(plan.layouts(), plan.usual_cp_len(), plan.is_continuous()),
      d_echoes(plan.rows()), d_phases(padded(plan.fft_len()) + max_lanes), d_profiles(antennas)
{
    find_echoes();
    d_gains.assign(antennas, Plane<cf32>(d_gap + 1, plan.fft_len()));
}

/// The shortest gap that brings back a fair part of the known cells.
void KnownCells::find_echoes()
{
    constexpr int longest_gap = 16;
    const auto shared = [&](int row, int gap) {
        if (row < gap && !d_plan.is_continuous())
            return 0;
        const cf32* const earlier = d_plan.layout(row - gap).known();
        return static_cast<int>(std::ranges::count_if(
            d_plan.known_columns(row), [&](int column) { return earlier[column] != cf32(); }));
    };
    std::array<int, longest_gap + 1> totals{};
    for (int gap = 1; gap <= longest_gap; ++gap)
        for (int row = 0; row < d_plan.rows(); ++row)
            totals.at(gap) += shared(row, gap);
    const int most = std::ranges::max(totals);
    while (5 * totals.at(d_gap) < most)
        ++d_gap;
    for (int row = 0; d_gap > 0 && row < d_plan.rows(); ++row)
        d_echoes[row] = shared(row, d_gap);
}

bool KnownCells::wants(int row) const
{
    return !d_plan.known_columns(row).empty() &&
           (row >= 0 || (d_plan.is_continuous() && d_echoes[d_plan.wrap(row + d_gap)] > 0));
}

cf32* KnownCells::gains(int row, int antenna)
{
    const int ring = d_gap + 1;
    return d_gains[antenna][((d_ring_start + row) % ring + ring) % ring];
}

void KnownCells::begin(const Placement& placement, bool follows, bool needs_leak)
{
    d_first_row = follows ? -d_gap : 0;
    d_ring_start = (d_ring_start + d_plan.rows()) % (d_gap + 1);
    const Placement before = std::exchange(d_placement, placement);
    // The last frame's rows become what they would have been at this one's carrier offset.
    const Placement then = d_plan.frames_later(before, 1);
    for (int row = d_first_row; row < 0; ++row) {
        const cf32 turn =
            phasor(then.phase_after(window_time(row)) - placement.phase_after(window_time(row)));
        for (int antenna = 0; wants(row) && antenna < std::ssize(d_gains); ++antenna)
            elementwise().scale(gains(row, antenna), turn, gains(row, antenna), d_plan.fft_len());
    }
    if (!follows)
        d_delay_meter.interrupt();

    d_needs_leak = needs_leak;
    d_fit = {};
    d_turn = {};
    d_leak = {};
    std::ranges::for_each(d_profiles, &DelayProfile::clear);
}

/// Only phases are kept, so that a spur on a pilot counts for no more than any other.
void KnownCells::add(int row, int antenna, const cf32* cells)
{
    const int begin = d_plan.begin_column();
    std::memcpy(&d_phases[begin], cells + begin, d_plan.width() * sizeof(cf32));
    keep_phases(&d_phases[begin], d_plan.width());
    elementwise().multiply_conj(d_plan.layout(row).known(), d_phases.data(), gains(row, antenna),
                                d_plan.fft_len());
    keep_phases(gains(row, antenna), d_plan.fft_len());
    d_first_row = std::min(d_first_row, row);
    if (row < 0)
        return;
    add_pairs(row);
    if (d_needs_leak)
        add_leak(row, cells);
    if (d_echoes[d_plan.wrap(row)] > 0 && row - d_gap >= d_first_row)
        add_turn(row, antenna);
    add_to_profile(row, antenna, cells);
}

void KnownCells::add_to_profile(int row, int antenna, const cf32* cells)
{
    d_delay_meter.add(d_plan.wrap(row), antenna, cells, d_placement.moved, d_profiles[antenna]);
}

void KnownCells::add_pairs(int row)
{
    for (const int place : d_pairs.sets_of(d_plan.wrap(row))) {
        const PairSet& set = d_pairs.sets()[place];
        const int spacing = d_pairs.spacings()[set.kind];
        cf32 sum;
        for (size_t i = 0; i < set.columns.size(); ++i)
            sum += set.weights[i] * std::conj(d_phases[set.columns[i]]) *
                   d_phases[set.columns[i] + spacing];
        if (sum == cf32()) // the stream has no such row
            continue;
        d_fit.all.add(set.kind, sum, set.size());
        if (set.marks_frame)
            d_fit.marks.add(set.kind, sum, set.size());
    }
}

/// A cell that is e carriers too high leaks about e of itself to the cell below, and -e to the one
/// above. The lower cell of each pair stands for the channel.
void KnownCells::add_leak(int row, const cf32* cells)
{
    for (const int place : d_pairs.sets_of(d_plan.wrap(row))) {
        const PairSet& set = d_pairs.sets()[place];
        for (size_t i = 0; set.kind == 0 && i < set.columns.size(); ++i) {
            const int upper = set.columns[i] + d_pairs.spacings().front();
            const cf32 weight = set.weights[i] * std::conj(d_phases[set.columns[i]]);
            const cf32 beside = cells[upper - 1] - cells[(upper + 1) % d_plan.fft_len()];
            d_leak.own += weight * cells[upper];
            d_leak.beside += weight * beside;
            d_leak.power += std::norm(beside);
        }
    }
}

Measured KnownCells::leak_offset() const
{
    constexpr double least_error = 0.03; // in carriers: known neighbours leave a bias
    constexpr double most_offset = 0.3;  // beyond which the leak is not in proportion
    if (!(std::norm(d_leak.own) > 0))
        return {};
    const double carrier = 1.0 / d_plan.fft_len();
    const double left = (d_leak.beside / d_leak.own).real() / 2;
    return {d_placement.carrier_offset_after(static_cast<double>(d_plan.frame_len()) / 2) +
                carrier * std::clamp(left, -most_offset, most_offset),
            squared(carrier) * (d_leak.power / (8 * std::norm(d_leak.own)) + squared(least_error))};
}

void KnownCells::add_turn(int row, int antenna)
{
    const cf32* const earlier = gains(row - d_gap, antenna) + d_plan.begin_column();
    const cf32* const later = gains(row, antenna) + d_plan.begin_column();
    PhaseTurn::Correlations bands;
    for (int band = 0; band < PhaseTurn::bands; ++band) {
        const int first = band * d_plan.width() / PhaseTurn::bands;
        const int count = (band + 1) * d_plan.width() / PhaseTurn::bands - first;
        bands.at(band) = elementwise().dot(earlier + first, later + first, count);
    }
    const double lag = window_time(row) - window_time(row - d_gap);
    const double time = window_time(row) + (d_plan.fft_len() - lag) / 2;
    d_turn.add(bands, {1.0 * d_echoes[d_plan.wrap(row)], lag, time,
                       d_placement.carrier_offset_after(time)});
}

MeasuredOffsets KnownCells::offsets() const
{
    return d_turn.offsets(d_placement.clock_offset, 1.0 * d_plan.width() / d_plan.fft_len());
}

/// Every frame counts the same, so that a burst of interference is soon forgotten.
const DelayProfile& KnownCells::profile()
{
    d_profile.clear();
    float worth = 0;
    for (const DelayProfile& own : d_profiles) {
        if (const float weight = own.rows > 0 ? d_delay_meter.weight(own) : 0; weight > 0) {
            d_profile.blend(1, own, weight);
            worth += weight * elementwise().sum(own.power.data(), std::ssize(own.power));
        }
        if (&own == d_profiles.data())
            d_first_antenna_share = worth;
    }
    if (worth > 0) {
        d_profile.blend(0, d_profile, d_profile.rows / worth);
        d_first_antenna_share /= worth;
    }
    return d_profile;
}

} // namespace gr::fastfade
