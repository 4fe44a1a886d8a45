// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/cell_reader.h"
#include "frontend/follow/known_cells.h"
#include "frontend/follow/prefix_meter.h"

namespace gr::fastfade {

/// All that can be measured of a described signal's frames at some placement. The search and the
/// follower share one, and take turns.
struct FrameMeter {
    /// Throws std::invalid_argument where not even a clean frame could be told from noise.
    FrameMeter(const FramePlan& frame_plan, const AntennaStreams& antenna_streams);

    /// Starts `known` afresh, on rows `first` up to `end` of the searched streams.
    void look(const Placement& placement, int first, int end, bool needs_leak = false);
    /// The same for the rows that show the paths alone.
    const DelayProfile& look_for_paths(const Placement& placement, int first, int end);
    /// Adds those rows to `known`, as it stands.
    void add_rows(const Placement& placement, int first, int end);
    PrefixFit look_at_prefixes(const Placement& placement, int frames, double delay);

    /// Those to undo: none, unless an interferer swamps the first antenna there.
    std::array<CableDelay, max_antennas> cables(const Placement& placement);

    /// Whether a fit is better than one that a steady interferer gives by chance, row after row.
    bool is_coherent(const PairSums& sums) const;
    /// Whether a carrier offset that is so far off leaves a path steady from row to row.
    bool keeps_paths_steady(double carrier_error) const;
    /// Where the prefix should begin.
    double best_start(const Paths& paths) const;
    /// The share of the power that no longer leaks into other symbols, if it begins there.
    double gain_of_move(const Paths& paths, double start) const;

    const FramePlan& plan;
    const AntennaStreams& streams;
    KnownPairs pairs;
    CellReader reader;
    PrefixMeter prefixes;
    KnownCells known;
    AlignedVector<cf32> cells; ///< of one row
};

/// Throws std::invalid_argument where not even a clean frame could be told from noise.
KnownPairs enough_pairs_of(const FramePlan& plan);

/// A path stands at least this far above a profile's floor. A tone has no delay, and does not.
constexpr double least_contrast = 1.5;

} // namespace gr::fastfade
