// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/detect/hard_detector.h"

namespace gr::fastfade {

HardDecisions::HardDecisions(int fft_len)
    : cells(padded(fft_len)), equalised(cells.size()), gain(cells.size()), residual(cells.size())
{
}

void HardDecisions::start(const SymbolLayout& layout)
{
    std::copy_n(layout.known(), cells.size(), cells.begin());
}

void HardDecisions::measure(const SymbolLayout& layout)
{
    float sum = 0;
    size_t count = 0;
    for (const auto columns : {layout.data_columns(), layout.pilot_columns()}) {
        for (const int column : columns)
            sum += std::norm(residual[column]);
        count += columns.size();
    }
    residual_power = sum / static_cast<float>(std::max<size_t>(count, 1));
}

} // namespace gr::fastfade
