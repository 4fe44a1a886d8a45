// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "engine/learn/statistics.h"

namespace gr::fastfade {

/// A first look at where the paths lie, over every delay that the pilots resolve: a periodogram.
///
/// Each pattern of pilots spreads a path in its own way, into sidelobes and aliases. A peak counts
/// as a path only where the stronger ones do not explain it (Hogbom's CLEAN), and of a path's
/// aliases the one nearest to the expected delays comes first.
class DelaySurvey
{
public:
    explicit DelaySurvey(const EngineConfig& config);

    struct Path {
        int delay;
        float power;
    };

    /// Looks at the symbols that have the most pilots.
    void survey(AntennaRuns runs);
    /// The delays that hold power, if any lies outside the expected ones; else none.
    std::span<const Path> paths() const { return d_paths; }
    void drop_paths() { d_paths.clear(); }
    /// The expected delays, widened to hold those paths.
    DelaySearch search() const;

    /// Sparse pilots take a path that comes before the window for a late one, and only the data
    /// tell which it is. This expects the strongest path early from now on where it can be, and
    /// else the usual delays. Returns whether that is a change.
    bool choose_other_aliases(const RunShape& shape);
    void undo_choice() { d_earliest = d_earliest_before; }
    /// The earliest delay that is expected, where that is not the usual one.
    std::optional<int> choice() const { return d_earliest; }
    /// Forgets the last survey, and takes this choice.
    void restart(std::optional<int> choice)
    {
        d_earliest = choice;
        d_profile.clear();
        d_paths.clear();
    }

private:
    DelaySearch expected_search() const;
    void choose_symbols(const RunShape& shape);
    void add_periodogram(const SymbolLayout& layout, const cf32* cells, std::vector<float>& sums);
    float threshold(int symbols, int antennas);
    void clean(const RunShape& shape, DelayWindow expected, float least);
    int bin_of(int delay) const { return (delay + 2 * d_fft.size()) % d_fft.size(); }

    const EngineConfig& d_config;
    Fft d_fft;
    AlignedVector<float> d_taper;
    Plane<cf32> d_work;
    std::vector<int> d_symbols;
    double d_period = 0;           ///< of the pilots' aliases, in samples
    std::optional<int> d_earliest; ///< of the expected delays, where they are not the usual
    std::optional<int> d_earliest_before;
    std::vector<float> d_profile;
    std::vector<float> d_response; ///< the profile of a unit path at delay 0
    std::vector<float> d_scratch;
    std::vector<Path> d_paths;
    std::vector<Path> d_peaks;
};

} // namespace gr::fastfade
