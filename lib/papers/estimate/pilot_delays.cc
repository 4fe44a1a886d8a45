// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/estimate/pilot_delays.h"

#include "dsp/require.h"
#include "papers/model/pilot_clusters.h"

#include <algorithm>

namespace gr::fastfade {
namespace {

/// On the spacing that gives the longest run of pilots.
Esprit make_esprit(const Grid& grid, int symbols)
{
    constexpr int min_run = 4;
    constexpr int max_window = 128;
    constexpr int spacings_tried = 16; // from the first pilot to each of the next ones
    int spacing = 0;
    int longest = 0;
    for (const SymbolLayout& layout : grid.cycle()) {
        const std::vector<int> columns = live_pilot_columns(layout);
        for (int i = 1; i < std::min<int>(static_cast<int>(columns.size()), spacings_tried); ++i) {
            for (const ColumnRun& run : column_runs(columns, columns[i] - columns[0])) {
                if (run.length > longest) {
                    longest = run.length;
                    spacing = columns[i] - columns[0];
                }
            }
        }
    }
    require(longest >= min_run, "too few pilots: ESPRIT needs at least ", min_run,
            " evenly spaced pilot_carriers in a row, not ", longest);
    // A short record has too few independent looks at the paths, and sliding windows add some.
    const int window = symbols >= 4 * longest ? longest : (2 * longest + 2) / 3;
    return {grid.fft_len(), grid.cp_len(), spacing, std::min(window, max_window)};
}

} // namespace

PilotDelays::PilotDelays(const Grid& grid, int symbols, int paths)
    : d_esprit(make_esprit(grid, symbols)), d_paths(paths), d_response(grid.fft_len())
{
    require_range("symbols", symbols, 1, 1000000000);
    require_range("paths", paths, 0, d_esprit.window() - 1);
}

void PilotDelays::add(const SymbolLayout& layout, const cf32* received)
{
    const Plan& plan = d_plans.get(layout, [&] {
        const std::vector<int> columns = live_pilot_columns(layout);
        return Plan{columns, column_runs(columns, d_esprit.spacing())};
    });
    for (const int column : plan.columns)
        d_response[column] = received[column] / layout.known()[column];
    d_esprit.add(d_response.data(), plan.runs);
}

PathSet PilotDelays::take()
{
    const dense::Eigensystem<cf64> system = d_esprit.eigensystem();
    int count = d_paths > 0 ? d_paths : d_esprit.count_by_mdl(system);
    d_esprit.clear();
    // ICI is not quite white, and in a long record MDL takes its ripple for paths. They are weaker
    // than the noise even when summed over the window.
    for (;; --count) {
        PathSet paths = d_esprit.fit(system, d_esprit.delays(system, count));
        const auto is_ripple = [&](double power) {
            return power * d_esprit.window() < paths.noise_variance;
        };
        if (d_paths > 0 || std::ranges::none_of(paths.powers, is_ripple))
            return paths;
    }
}

} // namespace gr::fastfade
