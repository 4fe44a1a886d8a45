// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/model/pilot_clusters.h"

#include <algorithm>

namespace gr::fastfade {

std::vector<int> live_pilot_columns(const SymbolLayout& layout)
{
    std::vector<int> columns;
    for (int column = layout.begin_column(); column < layout.end_column(); ++column)
        if (std::norm(layout.known()[column]) > 1e-12F)
            columns.push_back(column);
    return columns;
}

std::vector<PilotCluster> pilot_clusters(const SymbolLayout& layout)
{
    std::vector<int> columns(layout.pilot_columns().begin(), layout.pilot_columns().end());
    std::sort(columns.begin(), columns.end());
    std::vector<PilotCluster> clusters;
    for (const int column : columns) {
        if (!clusters.empty() && clusters.back().first_column + clusters.back().length == column)
            ++clusters.back().length;
        else
            clusters.push_back({column, 1});
    }
    if (clusters.size() > 1 && columns.front() == 0 && columns.back() == layout.fft_len() - 1) {
        clusters.back().length += clusters.front().length;
        clusters.erase(clusters.begin());
    }
    return clusters;
}

std::vector<int> observed_columns(const SymbolLayout& layout, int observation_len)
{
    std::vector<int> columns;
    for (const auto& [first, length] : pilot_clusters(layout)) {
        const int inner = length > 2 ? length - 2 : length;
        const int count =
            observation_len == inside_guards ? inner : std::min(observation_len, length);
        for (int i = 0; i < count; ++i)
            columns.push_back((first + (length - count) / 2 + i) % layout.fft_len());
    }
    return columns;
}

} // namespace gr::fastfade
