// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/cells/sharp_rows.h"

#include <map>

namespace gr::fastfade {
namespace {

/// Those whose known cells span at least half as much as any row's.
std::vector<int> broad_rows(const FramePlan& plan)
{
    const auto span = [&](int row) {
        const std::span<const int> columns = plan.known_columns(row);
        return columns.size() < 2 ? 0 : columns.back() - columns.front();
    };
    int widest = 1;
    for (int row = 0; row < plan.rows(); ++row)
        widest = std::max(widest, plan.known_columns(row).size() > 4 ? span(row) : 0);
    std::vector<int> rows;
    for (int row = 0; row < plan.rows(); ++row)
        if (2 * span(row) >= widest)
            rows.push_back(row);
    return rows;
}

/// The spacing of the closest known cells that are enough to show the paths.
int sharpest_spacing(const FramePlan& plan, std::span<const int> rows)
{
    constexpr size_t enough_cells = 24;
    std::map<int, size_t> cells; // by spacing
    size_t all = 0;
    for (const int row : rows) {
        cells[plan.known_spacing(row)] += plan.known_columns(row).size();
        all += plan.known_columns(row).size();
    }
    size_t closer = 0;
    for (const auto& [spacing, count] : cells)
        if (closer += count; closer >= std::min(enough_cells, all / 2))
            return spacing;
    return 1;
}

} // namespace

SharpRows::SharpRows(const FramePlan& plan)
    : rows(broad_rows(plan)), spacing(sharpest_spacing(plan, rows))
{
    constexpr double resolved_share = 0.85; // of the aliases' period, in which delays are told well
    constexpr int longest_cycle = 11;       // no channel keeps still for longer
    std::erase_if(rows, [&](int row) { return 2 * plan.known_spacing(row) > 3 * spacing; });
    if (spacing * plan.usual_cp_len() <= resolved_share * plan.fft_len())
        return;
    const int most =
        std::min<int>(longest_cycle, std::ssize(rows) - (plan.is_continuous() ? 0 : 1));
    for (int count = 2; count <= most && cycle == 1; ++count) {
        const std::span<const int> first = plan.known_columns(rows[0]);
        const cf32* const again = plan.layout(rows[count % rows.size()]).known();
        const auto shared =
            std::ranges::count_if(first, [&](int column) { return again[column] != cf32(); });
        if (4 * shared * spacing > 3 * (first.back() - first.front()) &&
            plan.joint_spacing(std::span(rows).first(count)) < spacing)
            cycle = count;
    }
}

} // namespace gr::fastfade
