// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

#include <cstdint>

namespace gr::fastfade {

/// Element-wise kernels. They take any count and any alignment, and `out` may be an input.
struct Elementwise {
    /// sum |a|^2
    float (*energy)(const cf32* a, int count);
    /// sum a
    float (*sum)(const float* a, int count);
    /// sum a b
    float (*inner)(const float* a, const float* b, int count);
    /// sum conj(a) b
    cf32 (*dot)(const cf32* a, const cf32* b, int count);
    /// out = gain a
    void (*scale)(const cf32* a, cf32 gain, cf32* out, int count);
    /// out = a + gain b
    void (*add_scaled)(const cf32* a, const cf32* b, cf32 gain, cf32* out, int count);
    /// The same for real numbers.
    void (*add_multiple)(const float* a, const float* b, float gain, float* out, int count);
    /// out = a b
    void (*multiply)(const cf32* a, const cf32* b, cf32* out, int count);
    /// out = conj(a) b
    void (*multiply_conj)(const cf32* a, const cf32* b, cf32* out, int count);
    /// out = weights a
    void (*weigh)(const cf32* a, const float* weights, cf32* out, int count);
    /// out = a + weights b
    void (*add_weighted)(const cf32* a, const cf32* b, const float* weights, cf32* out, int count);
    /// sums += gain |a|^2
    void (*add_power)(const cf32* a, float gain, float* sums, int count);
    /// out = (a - offset) gain b
    void (*mix)(const cf32* a, cf32 offset, cf32 gain, const cf32* b, cf32* out, int count);
    /// out = gains a[places], which may not be `a`
    void (*gather)(const float* a, const int32_t* places, const float* gains, float* out,
                   int count);
};

/// The kernels for this processor.
const Elementwise& elementwise();

/// out[t] = exp(2 pi j (phase + frequency t)), in cycles.
void fill_phasor(double phase, double frequency, cf32* out, int count);
/// exp(2 pi j cycles)
cf32 phasor(double cycles);

} // namespace gr::fastfade
