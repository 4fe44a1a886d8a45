// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/described/row_roles.h"

namespace gr::fastfade {

std::vector<RowRole> row_roles(const FramePlan& plan)
{
    // Pilot rows that are farther apart follow a channel no better than decisions do.
    constexpr int long_stretch = 32;
    const auto is_blind = [&](int row) {
        return (row >= 0 || plan.is_continuous()) && plan.known_columns(row).empty();
    };
    size_t most_known = 0;
    for (int row = 0; row < plan.rows(); ++row)
        most_known = std::max(most_known, plan.known_columns(row).size());
    std::vector<RowRole> roles(plan.rows(), RowRole::follows);
    for (int end = 0; end <= plan.rows(); ++end) {
        if (end < plan.rows() ? is_blind(end) : plan.is_continuous())
            continue;
        int begin = end;
        while (is_blind(begin - 1))
            --begin;
        // Data at a burst's start has only the known cells after it.
        if (end - begin < long_stretch || (begin == 0 && !plan.is_continuous()))
            continue;
        if (end < plan.rows() && 2 * plan.known_columns(end).size() < most_known)
            continue; // too few to start from
        if (end < plan.rows())
            roles[end] = RowRole::starts;
        for (int row = end - 1; row >= begin && plan.layout(row).bit_count() == 0; --row)
            roles[plan.wrap(row)] = RowRole::idle;
    }
    return roles;
}

} // namespace gr::fastfade
