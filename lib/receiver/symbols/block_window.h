// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "policy/schedule.h"

#include <deque>

namespace gr::fastfade {

/// Makes the engine's tasks of a stream that comes block by block, and cannot wait for what
/// follows: each block has the symbols just before it as its context.
class BlockWindow
{
public:
    /// Takes the block that follows the one that `engine` has last received. The task lasts until
    /// the next call, which the block's layouts must outlive too.
    Task next(const Run& block, Effort effort, Engine& engine);
    /// The next block does not follow on from the last.
    void restart();
    /// Takes symbols as context alone, which `engine` has not received.
    void pass_over(const Run& symbols, Engine& engine);

    /// A smoother forgets its start within so many symbols, but the learners want a longer window.
    static constexpr int least_lead = 4;
    static constexpr int least_window = 16;
    /// Where so much context may hold too few pilots, only the decisions on the block that `engine`
    /// has received link the next to it.
    static bool needs_decisions(const Engine& engine, int lead = least_lead)
    {
        return engine.needs_tracking() || engine.anchors().gap > lead;
    }

private:
    void make_known(int symbols, Engine& engine);

    std::vector<const SymbolLayout*> d_layouts;
    std::deque<SymbolLayout> d_decided; ///< the latest that make_known() made
    std::vector<int> d_cp_lens;
    std::vector<cf32> d_cells;
    std::vector<cf32> d_earlier_cells;
    bool d_is_received = false; ///< whether the engine has the last symbols
};

} // namespace gr::fastfade
