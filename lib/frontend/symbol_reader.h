// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

namespace gr::fastfade {

/// What stands between a frame's samples and its cells.
struct Impairments {
    cf32 dc_offset;
    double carrier_offset = 0; ///< cycles per sample
    double clock_offset = 0;   ///< relative; positive where the transmitter's clock is the faster
};

/// Takes the impairments out of a frame's samples, and transforms its symbols into cells.
class SymbolReader
{
public:
    SymbolReader(int fft_len, int cp_len);

    /// \param samples begin with the first symbol's FFT window
    /// \param cells   gets [symbols, fft_len], DC at column fft_len / 2
    void read(const cf32* samples, int symbols, const Impairments& impairments,
              AlignedVector<cf32>& cells);

    /// The clock offset that shows in how the cyclic prefixes drift through a long frame, or 0
    /// where it moves them by too little to tell, or to matter.
    double measure_clock_offset(const cf32* samples, int symbols, cf32 dc_offset);
    /// How far beyond the nominal end of the last FFT window, and before the first, those two read.
    int slack(int symbols) const;

private:
    Fft d_fft;
    int d_cp_len;
    Plane<cf32> d_work;
};

} // namespace gr::fastfade
