// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/model/anchors.h"

namespace gr::fastfade {

Anchors find_anchors(const RunShape& shape, int unknowns)
{
    constexpr int longest_gap = 64;
    // A channel seldom has half the modes that its window of delays allows, and no more can show
    // than there are carriers.
    const auto visible =
        std::min<ptrdiff_t>(unknowns, ptrdiff_t{shape.ports} * shape.used_columns());
    const auto is_anchor = [&](int n) {
        return 2 * std::ssize(shape.layouts[n]->pilot_columns()) >= visible;
    };
    int end = 0;
    int count = 0;
    int widest_hole = 0;
    for (int n = 0; n < shape.symbols; ++n) {
        if (is_anchor(n)) {
            widest_hole = std::max(widest_hole, n - end);
            end = n + 1;
            ++count;
        }
    }
    if (count == 0) // there is nowhere to start tracking from
        return {shape.symbols, 0};

    Anchors anchors{shape.symbols - end > widest_hole ? end : shape.symbols, 0};
    for (int gap = 1, most = -1; count < anchors.symbols && gap <= longest_gap; ++gap) {
        int pairs = 0;
        for (int n = gap; n < end; ++n)
            pairs += is_anchor(n) && is_anchor(n - gap) ? 1 : 0;
        if (pairs > most) {
            most = pairs;
            anchors.gap = gap;
        }
    }
    return anchors;
}

} // namespace gr::fastfade
