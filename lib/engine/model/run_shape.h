// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

#include <gnuradio/fastfade/grid.h>

#include <algorithm>

namespace gr::fastfade {

/// A row of responses has those of the transmitter's ports side by side, this many columns apart.
/// That leaves room for a segment that overhangs the band.
constexpr int port_pitch(int fft_len)
{
    return 2 * padded(fft_len);
}

/// Where the cells of a run lie, and what they carry.
struct RunShape {
    int fft_len = 0;
    int cp_len = 0; ///< the usual one. Doppler is in cycles per symbol with this prefix.
    int begin = 0;  ///< the first column that any symbol may use
    int end = 0;    ///< one past the last
    int ports = 1;
    bool may_be_idle = false; ///< see EngineConfig

    int symbols = 0;
    int lead = 0;  ///< this many at the start are context: received, but not decoded or reported
    int trail = 0; ///< and this many at the end
    int known = 0; ///< this many at the start carry no data
    std::vector<const SymbolLayout*> layouts;
    std::vector<int> cp_lens;
    std::vector<double> times;      ///< of each FFT window after the first, in usual symbols
    std::vector<size_t> first_bits; ///< of each symbol among the run's LLRs, and then their number
    AlignedVector<float> used;      ///< 1 on the columns that carry anything, else 0

    /// The run's own symbols are those from `lead` up to this.
    int own_end() const { return symbols - trail; }
    int own_symbols() const { return own_end() - lead; }
    bool is_own(int symbol) const { return symbol >= lead && symbol < own_end(); }
    int columns() const { return padded(fft_len); }
    int width() const { return end - begin; }
    int used_columns() const { return static_cast<int>(std::ranges::count(used, 1.0F)); }
    /// Whether more of the band is empty than a null at DC and a few beside it: over a tenth.
    bool has_gaps() const { return 10 * used_columns() < 9 * width(); }
    /// The share of a symbol's time that the FFT sees.
    double window_share() const { return static_cast<double>(fft_len) / (fft_len + cp_len); }
    /// In the first `count` symbols; 1 where there are none.
    double pilots(int count) const
    {
        size_t sum = 0;
        for (int n = 0; n < count; ++n)
            sum += layouts[n]->pilot_columns().size();
        return static_cast<double>(std::max<size_t>(sum, 1));
    }
};

} // namespace gr::fastfade
