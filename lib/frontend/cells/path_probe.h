// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/cells/delay_profile.h"
#include "frontend/cells/phase_turn.h"
#include "frontend/cells/row_reader.h"

namespace gr::fastfade {

/// Correlates some rows with their known cells, and their prefixes with their ends, at every delay
/// within half a symbol. It sees only the signal's own band, without its spurs, and gives each row
/// and antenna the same power.
class PathProbe
{
public:
    PathProbe(const FramePlan& plan, const AntennaStreams& streams);

    /// Looks at `frames` frames from there on. `reader` is aimed at the first.
    const DelayProfile& look(const Placement& placement, int frames, const RowReader& reader);
    /// What the prefixes of the last look() say, for a path at that delay.
    Residuals residuals(int delay) const;
    /// The sharp rows that it sums.
    int cycle() const { return d_profile.sharp_rows().cycle; }

private:
    struct ProbedRow {
        int row;
        int step; ///< its place in a cycle of sharp rows and the row after that, or -1
        AlignedVector<cf32> matched; ///< the conjugate spectrum of its known cells, or empty
    };

    void choose_sharp_rows();
    void choose_other_rows();
    AlignedVector<cf32> matched_filter(int row);
    void look_at_frame(const Placement& placement, int antenna, cf32 dc_offset);
    void add_to_cycle(int step);
    bool take_band();
    void correlate_known(const AlignedVector<cf32>& matched, double late);
    void correlate_prefix(int cp_len);

    const FramePlan& d_plan;
    const AntennaStreams& d_streams;
    DelayProfile d_profile;
    Fft d_fft;
    int d_first_bin; ///< of the band, which the mixer moves to bin 0
    int d_bins;
    std::vector<ProbedRow> d_rows;

    double d_clock_offset = 0;  ///< of the last look()
    int d_lag = 0;              ///< at which the prefixes repeat, to a whole sample
    std::vector<int> d_cp_lens; ///< of the rows that d_prefixes has
    Plane<cf32> d_prefixes;     ///< by delay: a row for each half of the band, for each of them
    AlignedVector<cf32> d_mixer;
    AlignedVector<cf32> d_band;
    AlignedVector<cf32> d_in;
    AlignedVector<cf32> d_out;
    AlignedVector<cf32> d_first_taps; ///< of a cycle
    AlignedVector<cf32> d_summed_taps;
    AlignedVector<float> d_powers;
};

} // namespace gr::fastfade
