// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/grid.h>

#include <vector>

namespace gr::fastfade {

/// Pilots on neighbouring carriers. A cluster may wrap round from the last column to the first.
struct PilotCluster {
    int first_column;
    int length;
};

/// The columns of the pilots that are not zero, in ascending order.
std::vector<int> live_pilot_columns(const SymbolLayout& layout);

std::vector<PilotCluster> pilot_clusters(const SymbolLayout& layout);

/// Two values of `observation_len`: whole clusters, and all but the pilot at each end.
constexpr int every_pilot = max_fft_len;
constexpr int inside_guards = 0;

/// The middle `observation_len` columns of each cluster, or all of a shorter one, cluster by
/// cluster.
std::vector<int> observed_columns(const SymbolLayout& layout, int observation_len);

} // namespace gr::fastfade
