// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <optional>

namespace gr::fastfade {

/// The unitary transform from a symbol's samples to its cells, at the frequencies where carrier and
/// clock offset have put them. DC comes to column fft_len / 2.
class SymbolTransform
{
public:
    /// \param outermost_carrier how far from DC the cells must be right, under a clock offset
    SymbolTransform(int fft_len, int outermost_carrier);

    /// \param carrier_offset in cycles per sample
    /// \param clock_offset   relative; positive where the transmitter's clock is the faster
    void tune(double carrier_offset, double clock_offset);

    /// What it needs to know of one symbol.
    struct Window {
        /// The transmitter's samples after the symbol's body that hold its echoes: those of a
        /// guard of zeros. They are added onto its start, which makes the channel cyclic.
        int tail = 0;
        double early = 0; ///< samples by which the first one comes before the body
        cf32 dc_offset = 0;
        cf32 turn = 1; ///< undoes the carrier's phase at the first sample
    };
    /// The samples that a window with that tail has.
    int window_len(int tail) const;
    void transform(const cf32* samples, const Window& window, cf32* cells);

private:
    void fold_and_transform(const cf32* mixed, int count, cf32* cells);
    void stretch_by_series(int count, cf32* cells);
    void stretch_by_chirps(int count, cf32* cells);

    Fft d_fft;
    int d_outermost_carrier;
    double d_carrier_offset = 0;
    double d_clock_offset = 0;
    int d_series_terms = 0;
    int d_mixer_len = 0; ///< of the present tuning
    Plane<cf32> d_work;
    Plane<float> d_ramps;

    std::optional<Fft> d_long_fft; ///< made when it is first needed
    Plane<cf32> d_chirps;
    double d_chirps_offset = 0;
};

} // namespace gr::fastfade
