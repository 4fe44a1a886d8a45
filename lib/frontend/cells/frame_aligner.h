// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/cells/known_cells.h"
#include "frontend/cells/pair_scanner.h"
#include "frontend/cells/path_probe.h"

namespace gr::fastfade {

/// No crystal, and no sound card, is farther off than this.
constexpr double most_clock_error = 300e-6;

/// A placement, with how sure its offsets are.
struct Alignment {
    Placement placement;
    double carrier_variance = 0;
    double clock_variance = 0;
    PairFit fit;
    double steady_evidence = 0; ///< see KnownCells
    Paths paths;                ///< from before the placement was moved to suit them

    /// These take in measurements that were made at `then`. They keep the start and its phase.
    void update_carrier(Measured residual, const Placement& then);
    void update_clock(Measured residual, const Placement& then);
    /// Moves the start by `samples`, and notes where `seen` lie from there.
    void move(int samples, const Paths& seen);
};

/// Takes a close look at where frames may be.
class FrameAligner
{
public:
    FrameAligner(const FramePlan& plan, const KnownPairs& pairs, const AntennaStreams& streams);

    /// The timing and offsets of `frames` frames near a peak, were they there.
    Alignment align(const ScanPeak& peak, int frames);
    /// Whether noise or a steady interferer could not have given an alignment's fit.
    bool is_frame(const Alignment& alignment) const;
    /// Whether a fit is better than one that a steady interferer gives by chance, row after row.
    bool is_coherent(const PairSums& sums) const;
    /// Log-likelihood that the cells in use are not empty, and that those beside them are. A cell
    /// of power `level` may be either.
    double occupancy(const Placement& placement, int frames, float level);
    /// The mean power of the cells in use in one frame.
    float cell_power(const Placement& placement);

    /// The steps of align().
    PairFit read(const Placement& placement, int frames);
    const DelayProfile& probe(const Placement& placement, int frames);
    /// After both, at the alignment's placement: improves its offsets.
    /// \param least_variance bounds how far one measurement of the carrier offset is trusted
    void follow_offsets(Alignment& alignment, int delay, double least_variance);

private:
    void seek_clock(Alignment& alignment, int frames);
    bool take_prefix_turn(Alignment& alignment, int delay, double least_variance);
    bool take_known_turn(Alignment& alignment, const Placement& then, double least_variance);
    void take_best_fit(Alignment& alignment, int frames);
    template <typename Visit>
    void visit_rows(const Placement& placement, int frames, Visit visit);

    const FramePlan& d_plan;
    const KnownPairs& d_pairs;
    RowReader d_reader;
    PathProbe d_probe;
    KnownCells d_known;
    std::vector<cf32> d_cells;
};

/// Throws std::invalid_argument where not even a clean frame could be told from noise.
void require_enough_pairs(const FramePlan& plan, const KnownPairs& pairs);

/// A path stands at least this far above a profile's floor. A tone has no delay, and does not.
constexpr double least_contrast = 1.5;

} // namespace gr::fastfade
