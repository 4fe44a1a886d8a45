// SPDX-License-Identifier: GPL-3.0-or-later
#include "grid/ofdm.h"

#include <algorithm>
#include <cmath>

namespace gr::fastfade {

OfdmTransform::OfdmTransform(int fft_len)
    : d_fft(fft_len), d_scale(1 / std::sqrt(static_cast<float>(fft_len))), d_buffers(2, fft_len)
{
}

void OfdmTransform::modulate(std::span<const cf32> cells, int cp_len, std::vector<cf32>& samples)
{
    const int size = d_fft.size();
    std::rotate_copy(cells.begin(), cells.begin() + size / 2, cells.end(), d_buffers[0]);
    d_fft.inverse(d_buffers[0], d_buffers[1]);
    for (int t = -cp_len; t < size; ++t)
        samples.push_back(d_buffers[1][(t + size) % size] * d_scale);
}

} // namespace gr::fastfade
