// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/antenna_streams.h"
#include "frontend/frame_plan.h"
#include "frontend/symbol_transform.h"

namespace gr::fastfade {

/// Turns the samples of a placed frame into its cells, without DC, carrier and clock offset.
class CellReader
{
public:
    /// The most that a DC offset is measured over, unless a frame is longer.
    static constexpr int most_dc_samples = 1 << 18;

    CellReader(const FramePlan& plan, const AntennaStreams& streams);

    /// Makes ready for rows of a frame that lies there.
    /// \param histories the streams' received or searched ones
    /// \param dc_first, dc_last the samples whose mean may be a radio's DC offset
    void aim(const Placement& placement, Histories histories, int64_t dc_first, int64_t dc_last);
    /// The same for a frame of the plan, with as many samples before it as reach_back() says.
    void aim(const Placement& placement, Histories histories);
    /// Writes fft_len cells, with DC at column fft_len / 2.
    void read(int row, int antenna, cf32* cells);

    cf32 dc_offset(int antenna) const { return d_dc_offsets.at(antenna); }
    /// How far before a frame's end the samples must still be there.
    int64_t reach_back() const;

private:
    const cf32* samples(int antenna, int64_t first, int count);

    const FramePlan& d_plan;
    const AntennaStreams& d_streams;
    SymbolTransform d_transform;
    Histories d_histories;
    Placement d_placement;
    std::array<cf32, max_antennas> d_dc_offsets{};
    std::vector<float> d_known_power; ///< of each column, over a whole row's power
    AlignedVector<cf32> d_padded;
    AlignedVector<cf32> d_advanced;
};

} // namespace gr::fastfade
