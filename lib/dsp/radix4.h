// SPDX-License-Identifier: GPL-3.0-or-later
// The passes that make one DFT from four of a quarter of its size, by decimation in frequency.
#pragma once

#include "dsp/plane.h"

namespace gr::fastfade {

/// Row r of `out` gets the values whose DFT is every fourth of that of `in`, from r on.
/// \param twiddles exp(sign 2 pi j t / size) for a quarter of the t, the real parts in row 0
/// \param quarter  a multiple of max_lanes
void split_in_four(const cf32* in, const Plane<float>& twiddles, int sign, int quarter, cf32* out);
/// out[4 k + r] = rows[r][k]
void interleave_four(const Plane<cf32>& rows, int quarter, cf32* out);

} // namespace gr::fastfade
