// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

namespace gr::fastfade {

/// An unnormalised DFT. Plans are shared and made once per size, so this is cheap to construct
/// and may be used from several threads.
class Fft
{
public:
    explicit Fft(int size);

    int size() const { return d_size; }
    /// `in` and `out` are distinct, and aligned as the rows of a Plane are.
    void forward(const cf32* in, cf32* out) const;
    void inverse(const cf32* in, cf32* out) const;

private:
    class Plan;

    int d_size;
    const Plan* d_forward;
    const Plan* d_inverse;
};

} // namespace gr::fastfade
