// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "papers/paper_method.h"

namespace gr::fastfade {

/// The number of data cells, or of bits, in each symbol. Throws where it varies or is zero.
int data_cells_per_symbol(const Grid& grid);
int bits_per_symbol(const Grid& grid);

/// A method that runs along a grid, and keeps count of the symbols.
class GridStream
{
public:
    GridStream(Grid grid, const std::string& method, const std::optional<ChannelPrior>& prior,
               const MethodSettings& settings);

    const Grid& grid() const { return d_grid; }
    /// Symbols since the start.
    uint64_t position() const { return d_position; }
    int block_len() const { return d_method->block_len(); }
    /// Null where the method is not one of the papers'.
    const PaperMethod* paper_method() const { return d_paper_method; }

    /// Throws where the method cannot be given the sent data, which the caller knows as `name`.
    void require_use_of_sent(const char* name) const;

    /// \param cells     [symbols, fft_len]
    /// \param sent_data the data cells of the first symbols, where they are known
    void process(std::span<const cf32> cells, std::span<const cf32> sent_data, Detection& detection,
                 Trace* trace);
    /// Forgets the channel. The next symbol is number `position` of the grid.
    void restart(uint64_t position = 0);

private:
    void fill_sent(std::span<const cf32> sent_data);

    Grid d_grid;
    std::string d_name;
    std::unique_ptr<Method> d_method;
    PaperMethod* d_paper_method;
    uint64_t d_position = 0;
    std::vector<const SymbolLayout*> d_layouts;
    std::vector<cf32> d_cells;
    std::vector<cf32> d_sent;
};

} // namespace gr::fastfade
