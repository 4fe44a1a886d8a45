// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/find/pair_scanner.h"
#include "frontend/follow/frame_meter.h"
#include "frontend/follow/offset_tracker.h"

namespace gr::fastfade {

/// Where some frames lie, how sure that is, and what speaks for them.
struct Alignment {
    OffsetTracker offsets;
    Paths paths = {};
    PairFit fit = {};
    double steady_evidence = 0; ///< see KnownCells
    double prefix_evidence = 0; ///< that the prefixes repeat at the strongest path's delay

    const Placement& placement() const { return offsets.placement(); }
};

/// Takes a close look at where frames may be.
class FrameAligner
{
public:
    explicit FrameAligner(FrameMeter& meter) : d_meter(meter), d_plan(meter.plan) {}

    /// The timing and offsets of `frames` frames near a peak, were they there.
    /// \param least_evidence of the known pairs at the peak itself, below which it looks no closer
    Alignment align(const ScanPeak& peak, int frames, double least_evidence);
    /// Whether noise or a steady interferer could not have given an alignment's fit.
    bool is_frame(const Alignment& alignment) const;
    /// A burst whose known cells come again fits itself a few rows off. Its ends tell how many.
    int rows_to_start(const Placement& placement);

    /// Log-likelihood that the cells in use are not empty, and that those beside them are. A cell
    /// of power `level` may be either.
    double occupancy(const Placement& placement, int frames, float level);
    /// The mean power of the cells in use in one frame.
    float cell_power(const Placement& placement);

private:
    Placement choose_alias(const Placement& placement, double scanned_delay, int frames);
    bool refine(Alignment& found, int frames, double clock_error);
    PrefixFit seek_clock(Placement& placement, int frames, double delay, double clock_error);
    Measured clock_from_drift(const Placement& placement, int frames, double clock_error);
    Paths choose_unwrapping(const Placement& placement, int frames, bool is_coherent,
                            double centre);
    template <typename Visit>
    void visit_rows(const Placement& placement, int frames, Visit visit);

    FrameMeter& d_meter;
    const FramePlan& d_plan;
};

} // namespace gr::fastfade
