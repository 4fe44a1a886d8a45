// SPDX-License-Identifier: GPL-3.0-or-later
#include "grid/unit_scale.h"

#include "grid/run.h"

#include <cmath>

namespace gr::fastfade {
namespace {

Constellation points_scaled_down(const Constellation& constellation, float scale)
{
    if (constellation.modulation() != Modulation::custom)
        return Constellation(constellation.modulation(), constellation.amplitude() / scale);
    const int bits = constellation.bits();
    std::vector<cf32> listed(constellation.points().size());
    for (size_t label = 0; label < listed.size(); ++label) {
        size_t index = 0;
        for (int bit = 0; bit < bits; ++bit)
            index |= (label >> bit & 1) << (bits - 1 - bit);
        listed[index] = constellation.points()[label] / scale;
    }
    return Constellation(listed);
}

} // namespace

float data_scale(const Grid& grid)
{
    double energy = 0;
    double cells = 0;
    for (const SymbolLayout* layout : all_layouts(grid)) {
        for (const int column : layout->data_columns())
            energy += layout->unknown_power()[column];
        cells += static_cast<double>(layout->data_columns().size());
    }
    return cells == 0 ? 1
                      : std::exp2(std::round(static_cast<float>(std::log2(energy / cells) / 2)));
}

SymbolLayout scaled_down(const SymbolLayout& layout, float scale)
{
    const int middle = layout.fft_len() / 2;
    std::vector<DataCarriers> data;
    for (const Constellation& constellation : layout.constellations())
        data.push_back({{}, points_scaled_down(constellation, scale)});
    for (const int column : layout.data_columns())
        data[&layout.constellation_at(column) - &layout.constellation()].carriers.push_back(column -
                                                                                            middle);
    std::vector<int> pilots;
    std::vector<cf32> values;
    for (const int column : layout.pilot_columns()) {
        pilots.push_back(column - middle);
        values.push_back(layout.known()[column] / scale);
    }
    std::vector<int> opaque;
    for (const int column : layout.opaque_columns())
        opaque.push_back(column - middle);
    if (data.size() == 1) // whose carriers may be in any order
        return {layout.fft_len(), data[0].carriers, data[0].constellation, pilots, values, opaque};
    return {layout.fft_len(), data, pilots, values, opaque};
}

Grid scaled_down(const Grid& grid, float scale)
{
    if (scale == 1)
        return grid;
    std::vector<int> cp_lens;
    std::vector<SymbolLayout> preamble;
    std::vector<SymbolLayout> cycle;
    for (size_t n = 0; n < grid.preamble().size() + grid.cycle().size(); ++n) {
        cp_lens.push_back(grid.cp_len_at(n));
        (n < grid.preamble().size() ? preamble : cycle)
            .push_back(scaled_down(grid.symbol(n), scale));
    }
    return Grid::with_prefixes(std::move(cp_lens), std::move(cycle), std::move(preamble));
}

} // namespace gr::fastfade
