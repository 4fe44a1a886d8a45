// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <span>
#include <vector>

namespace gr::fastfade {

/// The unitary transform from a symbol's cells to its samples, DC at column fft_len / 2.
class OfdmTransform
{
public:
    explicit OfdmTransform(int fft_len);

    /// Appends the prefix and the symbol to `samples`.
    void modulate(std::span<const cf32> cells, int cp_len, std::vector<cf32>& samples);

private:
    Fft d_fft;
    float d_scale;
    Plane<cf32> d_buffers;
};

} // namespace gr::fastfade
