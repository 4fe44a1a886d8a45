// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "frontend/cells/antenna_streams.h"
#include "frontend/cells/frame_plan.h"
#include "frontend/cells/placement.h"

namespace gr::fastfade {

/// Turns a placed frame's samples into cells, without their DC, carrier and clock offsets.
class RowReader
{
public:
    RowReader(const FramePlan& plan, const AntennaStreams& streams);

    /// Makes ready for rows of a frame that lies there.
    void aim(const Placement& placement);
    /// Writes fft_len cells, with DC at column fft_len / 2.
    void read(int row, int antenna, cf32* cells);

    int antennas() const { return d_streams.antennas(); }
    cf32 dc_offset(int antenna) const { return d_dc_offsets[antenna]; }
    /// How far before a frame's start the samples must still be there.
    int64_t reach_back() const;

private:
    cf32 find_dc_offset(int antenna) const;
    void undo_stretch();

    const FramePlan& d_plan;
    const AntennaStreams& d_streams;
    Fft d_fft;
    Placement d_placement;
    std::vector<cf32> d_dc_offsets;
    std::vector<float> d_known_power; ///< of each column, over a whole row's power
    AlignedVector<float> d_times;     ///< in a window, from -1/2 to 1/2
    AlignedVector<float> d_carriers;  ///< of each column
    AlignedVector<float> d_weights;
    AlignedVector<cf32> d_mixer;
    AlignedVector<cf32> d_samples;
    AlignedVector<cf32> d_cells;
    AlignedVector<cf32> d_work;
};

} // namespace gr::fastfade
