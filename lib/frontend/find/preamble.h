// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/grid.h>

namespace gr::fastfade {

/// What the synchroniser needs of a frame: a start that repeats itself, and a known symbol.
struct Preamble {
    int fft_len = 0;
    int cp_len = 0;
    int period = 0;          ///< of the repetition, in samples
    int periodic_len = 0;    ///< samples from the frame's start that repeat
    bool alternates = false; ///< whether each period is the negative of the last
    int reference_symbol = 0;
    const SymbolLayout* reference = nullptr;
    int most_offset = 0;      ///< the carrier offset that is searched, in carriers
    bool may_be_faint = true; ///< whether frames below the noise can be decoded, and are searched

    int symbol_len() const { return fft_len + cp_len; }
};

} // namespace gr::fastfade
