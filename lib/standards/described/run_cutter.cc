// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/described/run_cutter.h"

#include <algorithm>

namespace gr::fastfade {
namespace {

/// Pilot rows that are farther apart follow a channel no better than decisions do.
constexpr int long_stretch = 32;

/// Of rows with no known cells, and the one that ends them.
int longest_stretch(const FramePlan& plan)
{
    int longest = 1;
    for (int row = 0, blind = 0; row < 2 * plan.rows(); ++row) {
        blind = plan.known_columns(row).empty() ? blind + 1 : 0;
        longest = std::max(longest, blind + 1);
    }
    return longest;
}

/// The learners want some thousand cells. A stream's latency grows with more, and from about a
/// hundred thousand on they leave the cache.
int usual_run_len(const FramePlan& plan, int context)
{
    constexpr int most_cells = 1 << 18;
    const int most_rows = std::max(16, most_cells / plan.fft_len());
    if (!plan.is_continuous())
        return most_rows;
    constexpr int rows_per_context_row = 8; // which then adds a quarter to the work
    return std::min(
        std::clamp(std::max(4096 / plan.width(), rows_per_context_row * context), 64, 256),
        most_rows);
}

} // namespace

RunCutter::RunCutter(const FramePlan& plan, bool splits_frames)
    : d_plan(plan), d_roles(plan.rows(), Role::follows)
{
    // Two rows of pilots to each side, and enough for a smoother to forget its start.
    constexpr int least_context = 4;
    const int stretch = longest_stretch(plan);
    d_context = stretch > long_stretch ? 0 : std::max(least_context, 2 * stretch);

    const int64_t rows = plan.rows();
    const int usual = usual_run_len(plan, d_context);
    if (splits_frames && 2 * rows > 3 * usual) { // into equal parts
        const int64_t parts = (rows + usual - 1) / usual;
        d_run_len = (rows + parts - 1) / parts;
    } else {
        d_run_len = rows * (d_context > 0 && plan.is_continuous()
                                ? std::max<int64_t>(1, (usual + rows / 2) / rows)
                                : 1);
    }
    if (splits_frames)
        find_roles();
}

void RunCutter::find_roles()
{
    const FramePlan& plan = d_plan;
    const auto is_blind = [&](int row) {
        return (row >= 0 || plan.is_continuous()) && plan.known_columns(row).empty();
    };
    size_t most_known = 0;
    for (int row = 0; row < plan.rows(); ++row)
        most_known = std::max(most_known, plan.known_columns(row).size());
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
            d_roles[end] = Role::starts;
        for (int row = end - 1; row >= begin && plan.layout(row).bit_count() == 0; --row)
            d_roles[plan.wrap(row)] = Role::idle;
    }
}

RunCutter::Cut RunCutter::at(int64_t row) const
{
    while (role(row) == Role::idle)
        ++row;
    int64_t most = row + d_run_len;
    if (d_run_len < d_plan.rows() || !d_plan.is_continuous())
        most = std::min(most, (row / d_plan.rows() + 1) * d_plan.rows());
    int64_t end = row + 1;
    while (end < most && role(end) == Role::follows)
        ++end;

    // Without context, a run that does not start afresh still needs the known rows before it.
    const int lead = d_context > 0 ? d_context : (role(row) == Role::starts ? 0 : long_stretch);
    return {row, end, lead, d_context};
}

} // namespace gr::fastfade
