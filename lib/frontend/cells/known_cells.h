// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/cells/known_pairs.h"
#include "frontend/cells/phase_turn.h"
#include "frontend/cells/row_reader.h"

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

/// Reads the known cells of placed frames, and says what they show.
class KnownCells
{
public:
    KnownCells(const FramePlan& plan, const KnownPairs& pairs, RowReader& reader);

    /// Reads `frames` frames from where the reader is aimed.
    PairFit read(int frames);
    /// From how the cells of the last read() turn from one row to a later one.
    Residuals residuals() const;
    /// That the channel is the same in both of those rows. A chirp at a wrong offset is not.
    double steady_evidence() const { return d_turn.significance(); }
    int gap() const { return d_gap; }

private:
    static constexpr int bands = 8;

    void find_echoes();
    void take_row(int row, int antenna);
    void add_pairs(int row, PairFit& fit);
    void add_turn(int row);
    Measured clock_offset(double lag) const;
    cf32* gains(int row);

    const FramePlan& d_plan;
    const KnownPairs& d_pairs;
    RowReader& d_reader;
    int d_gap = 0;                ///< the rows after which known cells come again on their carriers
    std::vector<char> d_has_echo; ///< whether a row has most of its known carriers d_gap rows back

    AlignedVector<cf32> d_cells;
    Plane<cf32> d_gains; ///< of the channel at the known cells, in a ring of rows
    PhaseTurn d_turn;
    std::array<std::complex<double>, bands> d_band_turns;
    double d_lags = 0;
    int d_turns = 0;
};

} // namespace gr::fastfade
