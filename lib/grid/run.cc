// SPDX-License-Identifier: GPL-3.0-or-later
#include "grid/run.h"

#include <algorithm>

namespace gr::fastfade {

void copy_usable(std::span<const cf32> cells, cf32* out)
{
    constexpr float max_power = 1e24F;
    if (std::ranges::all_of(cells, [](cf32 cell) { return std::norm(cell) <= max_power; }))
        std::ranges::copy(cells, out);
    else
        std::fill_n(out, cells.size(), cf32{});
}

int port_count(std::span<const SymbolLayout> layouts)
{
    int ports = 1;
    for (const SymbolLayout& layout : layouts)
        ports = std::max(ports, layout.ports());
    return ports;
}

std::vector<const SymbolLayout*> all_layouts(const Grid& grid)
{
    std::vector<const SymbolLayout*> layouts(grid.preamble().size() + grid.cycle().size());
    for (size_t i = 0; i < layouts.size(); ++i)
        layouts[i] = &grid.symbol(i);
    return layouts;
}

} // namespace gr::fastfade
