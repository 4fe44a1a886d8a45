// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "papers/paper_method.h"
#include "receiver/symbols/user_grid.h"

#include <deque>

namespace gr::fastfade {

class AutoMethod;
class PacedPool;

/// A method that runs along a user's grid, and keeps count of the symbols.
class GridStream
{
public:
    /// \param settings the method's, and `antennas`
    GridStream(const Grid& grid, const std::string& method, std::optional<ChannelPrior> prior,
               MethodSettings settings);

    const UserGrid& user_grid() const { return d_user; }
    int antennas() const { return d_antennas; }
    /// Symbols since the start.
    uint64_t position() const { return d_position; }
    int block_len() const { return d_method->block_len(); }
    /// Both are null where the method is one of the papers'.
    AutoMethod* auto_method() { return d_auto_method; }
    const PacedPool* pool() const;
    /// Null where the method is not one of the papers'.
    const PaperMethod* paper_method() const { return d_paper_method; }
    /// The one that a method of the papers uses, given or learnt.
    std::optional<ChannelPrior> prior() const;

    /// Throws where the method cannot be given the sent data, which the caller knows as `name`.
    void require_use_of_sent(const char* name) const;

    /// \param cells     [antennas, symbols, fft_len]
    /// \param sent_data the padded rows of data of the first symbols, where they are known
    /// \param detection gets padded rows, and a response of [symbols, antennas, fft_len]
    void process(std::span<const cf32> cells, std::span<const cf32> sent_data, Detection& detection,
                 Trace* trace);
    /// process() in two halves, for a block at a time. As many may be under way as the pool's
    /// depth, or one where there is none. collect() gives the oldest.
    void submit(std::span<const cf32> cells, std::span<const cf32> sent_data, Trace* trace);
    void collect(Detection& detection);
    /// Forgets the channel. The next symbol is number `position` of the grid.
    void restart(uint64_t position = 0);

private:
    struct Block {
        uint64_t position;
        int symbols;
    };

    Run take_run(std::span<const cf32> cells, std::span<const cf32> sent_data);
    void fill_sent(std::span<const cf32> sent_data);

    UserGrid d_user;
    std::string d_name;
    int d_antennas;
    std::unique_ptr<Method> d_method;
    PaperMethod* d_paper_method;
    AutoMethod* d_auto_method;
    std::deque<Block> d_submitted; ///< to that
    Detection d_paper_result;      ///< of the block that is under way
    uint64_t d_position = 0;
    std::vector<const SymbolLayout*> d_layouts;
    std::vector<int> d_cp_lens;
    std::vector<cf32> d_cells;
    std::vector<cf32> d_sent;
};

} // namespace gr::fastfade
