// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/model/anchors.h"

namespace gr::fastfade {

Anchors find_anchors(const RunShape& shape, int unknowns)
{
    // A channel seldom has half the modes that its window of delays allows, and no more can show
    // than there are carriers.
    const auto visible =
        std::min<ptrdiff_t>(unknowns, ptrdiff_t{shape.ports} * shape.used_columns());
    const auto pilots = [&](int n) { return std::ssize(shape.layouts[n]->pilot_columns()); };
    ptrdiff_t most = 0;
    for (int n = 0; n < shape.symbols; ++n)
        most = std::max(most, pilots(n));
    int first = 0;
    int end = 0;
    int count = 0;
    int widest_hole = 0;
    for (int n = 0; n < shape.symbols; ++n) {
        // A symbol with nearly the most pilots is as near to an anchor as the run has.
        if (2 * pilots(n) >= visible || 4 * pilots(n) >= 3 * most) {
            widest_hole = std::max(widest_hole, n - end);
            end = n + 1;
            first = count++ == 0 ? n : first;
        }
    }
    const bool can_track = 2 * most >= visible;
    const int symbols = can_track && shape.own_end() - end > widest_hole ? end : shape.symbols;
    if (10 * count >= 9 * symbols) // so few holes hardly weaken the correlation between neighbours
        return {symbols, 0};
    return {symbols, count > 1 ? (end - 1.0 - first) / (count - 1) : symbols};
}

} // namespace gr::fastfade
