// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

namespace gr::fastfade {

struct Levels {
    float energy = 0; ///< sum |x|^2
    float peak = 0;   ///< max |x|^2
};

/// Sums over some samples, less their mean.
struct Moments {
    float energy = 0;  ///< of |x|^2
    float fourths = 0; ///< of |x|^4
    cf32 squares;      ///< of x^2
};

/// Kernels for a radio's raw samples. They take any count and any alignment, but where one says.
struct SampleKernels {
    /// out = x, with 0 for what is NaN or so large that sums of its squares could overflow.
    /// Returns how many those were.
    size_t (*copy_finite)(const cf32* x, size_t count, cf32* out);
    cf32 (*sum)(const cf32* x, int count);
    Levels (*levels)(const cf32* x, int count);
    /// The highest of a padded count of powers.
    float (*highest)(const float* powers, int count);
    /// sum min(|x|^2, most_power)
    float (*limited_energy)(const cf32* x, int count, float most_power);
    /// out = window x, where x is first limited to `most_power`. The count is padded.
    void (*limit_and_weigh)(const cf32* x, float most_power, const float* window, cf32* out,
                            int count);
    /// The count is padded.
    Moments (*moments)(const cf32* x, int count);
    /// out = x + image conj(x)
    void (*add_image)(const cf32* x, cf32 image, cf32* out, int count);
};

/// The kernels for this processor.
const SampleKernels& sample_kernels();

} // namespace gr::fastfade
