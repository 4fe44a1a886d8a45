// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/find/known_pairs.h"
#include "frontend/follow/phase_turn.h"
#include "grid/delay_profile.h"

namespace gr::fastfade {

/// How well some frames' known pairs fit.
struct PairFit {
    PairSums all;
    PairSums marks; ///< of the sets that mark a frame

    PairFit& operator+=(const PairFit& other)
    {
        all += other.all;
        marks += other.marks;
        return *this;
    }
};

/// Says what the known cells of placed frames show: whether the frames are there, what is left of
/// their offsets, and where their paths lie.
class KnownCells
{
public:
    KnownCells(const FramePlan& plan, const KnownPairs& pairs, int antennas);

    const DelayMeter& delay_meter() const { return d_delay_meter; }
    /// The rows after which known cells come again on their carriers, or 0.
    int gap() const { return d_gap; }
    /// Whether add() has a use for the row. One before a frame's first only shows how they turn.
    bool wants(int row) const;

    /// Forgets what it has measured. The next rows have been read at this placement.
    /// \param follows whether they follow those that it has had, which were of one frame
    /// \param needs_leak whether leak_offset() is wanted
    void begin(const Placement& placement, bool follows, bool needs_leak);
    /// Each antenna's rows must come in order.
    void add(int row, int antenna, const cf32* cells);
    /// The same for profile() alone.
    void add_to_profile(int row, int antenna, const cf32* cells);

    const PairFit& fit() const { return d_fit; }
    /// From how the known cells turn until they come again.
    MeasuredOffsets offsets() const;
    /// That the channel is then the same. A chirp at a wrong offset is not.
    double steady_evidence() const { return d_turn.significance(); }
    /// The carrier offset from what the known cells leak to their neighbours. It is rough, but
    /// needs nothing to repeat, so it is the one that is left in the fastest fading.
    Measured leak_offset() const;
    /// Of all antennas, with delays from where the windows were before they were moved.
    const DelayProfile& profile();
    /// Of the last profile().
    float first_antenna_share() const { return d_first_antenna_share; }

private:
    void find_echoes();
    void add_pairs(int row);
    void add_leak(int row, const cf32* cells);
    void add_turn(int row, int antenna);
    cf32* gains(int row, int antenna);
    double window_time(int row) const { return d_placement.elapsed(d_plan.window_start(row)); }

    const FramePlan& d_plan;
    const KnownPairs& d_pairs;
    DelayMeter d_delay_meter;
    int d_gap = 0;
    std::vector<int> d_echoes; ///< for each row, its known cells that were known d_gap rows back

    Placement d_placement;
    bool d_needs_leak = false;
    int d_first_row = 0;  ///< the earliest that the ring may have
    int d_ring_start = 0; ///< the place of row 0 in it
    AlignedVector<cf32> d_phases;
    std::vector<Plane<cf32>>
        d_gains; ///< of the channel at the known cells: a ring for each antenna

    PairFit d_fit;
    PhaseTurn d_turn;
    struct {
        cf32 own;
        cf32 beside;
        float power = 0;
    } d_leak;
    std::vector<DelayProfile> d_profiles; ///< of each antenna
    DelayProfile d_profile;
    float d_first_antenna_share = 1;
};

} // namespace gr::fastfade
