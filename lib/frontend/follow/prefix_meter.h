// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "frontend/cell_reader.h"
#include "frontend/follow/phase_turn.h"
#include "frontend/frame_plan.h"

namespace gr::fastfade {

/// What some frames' prefixes show.
struct PrefixFit {
    MeasuredOffsets offsets;
    /// The power of their correlations, however fading turns them. Noise gives 1 for each row.
    double power = 0;
    int rows = 0;
};

/// Compares cyclic prefixes with the ends of their symbols, within the signal's own band. That
/// needs no known cell and no FFT window, and is unambiguous up to half a carrier.
class PrefixMeter
{
public:
    PrefixMeter(const FramePlan& plan, const AntennaStreams& streams);

    /// Of `frames` frames from there on, for a path at `delay`.
    /// \param reader has been aimed near there, and so knows the DC offsets
    PrefixFit measure(const Placement& placement, int frames, double delay,
                      const CellReader& reader);

private:
    void transform(const SampleHistory& history, int64_t first, int count, cf32 dc_offset,
                   cf32* bins);

    const FramePlan& d_plan;
    const AntennaStreams& d_streams;
    std::vector<int> d_rows;
    Fft d_fft;
    int d_bins; ///< of the band, which the mixer moves to bin 0
    Plane<cf32> d_work;
    AlignedVector<cf32> d_padded;
};

/// The clock offset that shows in how the prefixes drift through `rows` symbols of one length, or
/// 0 where it moves them by too little to tell, or to matter. It needs no known cell either, and is
/// far more exact than a PrefixMeter, but only over some hundred symbols.
/// \param samples begin with the first symbol's FFT window
double prefix_drift(const FramePlan& plan, const cf32* samples, int rows, cf32 dc_offset);
/// By how many samples that may move the last of those rows.
int most_prefix_drift(const FramePlan& plan, int rows);

} // namespace gr::fastfade
