// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/model/soft_estimate.h"

#include "grid/alamouti.h"

namespace gr::fastfade {

void SoftCells::share_among_ports(const RunShape& shape, int symbol)
{
    constexpr float share = alamouti_gain * alamouti_gain;
    const SymbolLayout& layout = *shape.layouts[symbol];
    const int columns = shape.columns();
    port_mean.reshape(shape.symbols, max_ports * columns);
    port_variance.reshape(shape.symbols, max_ports * columns);
    cf32* const first_means = port_mean[symbol];
    cf32* const second_means = first_means + columns;
    float* const first_variances = port_variance[symbol];
    float* const second_variances = first_variances + columns;

    std::copy_n(mean[symbol], columns, first_means);
    if (layout.ports() > 1)
        std::copy_n(layout.known(1), columns, second_means);
    else
        std::fill_n(second_means, columns, cf32());
    if (layout.diversity() == Diversity::none) {
        std::copy_n(variance[symbol], columns, first_variances);
        std::fill_n(second_variances, columns, 0.0F);
        return;
    }
    const std::span<const int> data = layout.data_columns();
    encode_alamouti(data, first_means, second_means);
    for (int k = 0; k < columns; ++k)
        first_variances[k] = second_variances[k] = share * variance[symbol][k];
    for (size_t i = 0; i < data.size(); i += 2)
        std::swap(second_variances[data[i]], second_variances[data[i + 1]]);
}

} // namespace gr::fastfade
