// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/dvbt/format.h"

#include <optional>

namespace gr::fastfade::dvbt {

struct Signalling {
    Coding coding;
    int64_t even_frame = 0; ///< the index of a symbol that begins a superframe or its second half
};

/// The common sign of a symbol's TPS cells, from -1 to 1 as it is sure. It is taken from the
/// equalised cells: in fast fading the symbol before is no reference.
float tps_sign(Mode mode, std::span<const int> carriers, const cf32* equalised,
               const float* precision);

/// Reads the parameters from the last 69 `signs`, wherever in a frame they begin (clause 4.6.2).
/// The BCH parity could take twice as long to come, so the checks are the synchronisation word,
/// the mode and guard as found, and in the end the outer code.
/// \param end the index of the symbol after the last sign
std::optional<Signalling> read_tps(Mode mode, std::span<const float> signs, int64_t end);

} // namespace gr::fastfade::dvbt
