// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "policy/schedule.h"

#include <climits>

namespace gr::fastfade {

/// Receives a continuous signal block by block. Each block starts from the statistics of the
/// earlier ones, and is estimated together with the symbols just before it.
class StreamReceiver
{
public:
    /// \param passes the most from one start
    StreamReceiver(EngineConfig config, int passes);

    /// Takes the block that follows the last. Its layouts must outlive the next call too.
    /// \param most_passes from all its starts together
    Outcome receive(const Run& block, Decoder& decoder, const MeasuredChannel* measured = nullptr,
                    int most_passes = INT_MAX);
    /// The next block does not follow on from the last.
    void restart();

    /// Which has the result for the last block: see report.h.
    Engine& engine() { return d_engine; }

private:
    /// Returns how many earlier symbols it keeps.
    int extend_window(const Run& block);

    Engine d_engine;
    int d_passes;
    LinkState d_link;
    std::vector<const SymbolLayout*> d_layouts;
    std::vector<int> d_cp_lens;
    std::vector<cf32> d_cells;
    std::vector<cf32> d_earlier_cells;
};

} // namespace gr::fastfade
