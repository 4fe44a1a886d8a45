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

std::vector<PilotCluster> pilot_clusters(const SymbolLayout& layout);

/// The middle `observation_len` columns of each cluster, cluster by cluster. 0 gives every pilot,
/// and so does a cluster that is too short.
std::vector<int> observed_columns(const SymbolLayout& layout, int observation_len);

} // namespace gr::fastfade
