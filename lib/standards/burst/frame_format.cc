// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/burst/frame_format.h"

namespace gr::fastfade {

SymbolLayout known_layout(std::span<const cf32> cells)
{
    const auto fft_len = static_cast<int>(cells.size());
    std::vector<int> carriers;
    std::vector<cf32> values;
    for (int column = 0; column < fft_len; ++column) {
        if (cells[column] != cf32()) {
            carriers.push_back(column - fft_len / 2);
            values.push_back(cells[column]);
        }
    }
    return {fft_len, {}, Constellation(Modulation::bpsk), carriers, values};
}

} // namespace gr::fastfade
