// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

#include <array>
#include <span>

/// The channel simulator's inner loops. Where there is a `count`, they read and write up to
/// max_lanes - 1 values beyond it, and no value depends on its place in the call.
namespace gr::fastfade::channel_kernels {

/// out[t] = sum_i weights[i] rows[i][t], for a whole padded row.
void combine_rows(const Plane<cf32>& rows, const cf32* weights, cf32* out);

/// out[t] = the cubic through knots at -1, 0, 1 and 2, at start + t step.
void interpolate(const std::array<cf32, 4>& knots, float start, float step, int count, cf32* out);

/// values[t] *= factor turns[t]
void rotate(cf32 factor, const cf32* turns, int count, cf32* values);

/// out[t] += gains[t] sum_i taps[i] (re + j im)[t + i]
void add_path(std::span<const float> taps, const float* re, const float* im, const cf32* gains,
              int count, cf32* out);

/// sum_i (lower[i] + share (upper[i] - lower[i])) in[i], for a `count` that fills whole vectors.
cf32 blended_product(const float* lower, const float* upper, float share, const cf32* in,
                     int count);

/// Box-Muller: unit complex Gaussians, from uniform `levels` in (0, 1] and `angles` in +-pi.
void gaussians(const float* levels, const float* angles, int count, cf32* out);

} // namespace gr::fastfade::channel_kernels
