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

private:
    void make_known(int symbols, Engine& engine);

    std::vector<const SymbolLayout*> d_layouts;
    std::deque<SymbolLayout> d_decided; ///< the latest that make_known() made
    std::vector<int> d_cp_lens;
    std::vector<cf32> d_cells;
    std::vector<cf32> d_earlier_cells;
};

} // namespace gr::fastfade
