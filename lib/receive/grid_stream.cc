// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/grid_stream.h"

#include "dsp/require.h"
#include "receive/methods.h"

namespace gr::fastfade {
namespace {

template <typename Count>
int same_in_every_symbol(const Grid& grid, const char* what, const Count& count)
{
    const size_t first = count(grid.symbol(0));
    for (const SymbolLayout* layout : all_layouts(grid))
        require(count(*layout) == first && first > 0,
                "every symbol of the grid must have the same ", "number of ", what,
                ", at least 1, not ", first, " and ", count(*layout));
    return static_cast<int>(first);
}

} // namespace

int data_cells_per_symbol(const Grid& grid)
{
    return same_in_every_symbol(grid, "data cells", [](const SymbolLayout& layout) {
        return layout.data_columns().size();
    });
}

int bits_per_symbol(const Grid& grid)
{
    return same_in_every_symbol(grid, "bits",
                                [](const SymbolLayout& layout) { return layout.bit_count(); });
}

GridStream::GridStream(Grid grid, const std::string& method,
                       const std::optional<ChannelPrior>& prior, const MethodSettings& settings)
    : d_grid(std::move(grid)), d_name(method),
      d_method(make_method(method, d_grid, prior, settings)),
      d_paper_method(dynamic_cast<PaperMethod*>(d_method.get()))
{
}

void GridStream::require_use_of_sent(const char* name) const
{
    require(d_paper_method != nullptr && d_paper_method->uses_sent(), name,
            " must be left out: ", d_name, " cannot use the sent data");
}

void GridStream::fill_sent(std::span<const cf32> sent_data)
{
    constexpr float max_power = 1e6F;
    d_sent.clear();
    for (const SymbolLayout* layout : d_layouts) {
        const auto columns = layout->data_columns();
        if (sent_data.empty() || sent_data.size() < columns.size())
            break;
        const size_t start = d_sent.size();
        d_sent.insert(d_sent.end(), layout->known(), layout->known() + layout->fft_len());
        for (size_t i = 0; i < columns.size(); ++i)
            d_sent[start + columns[i]] = std::norm(sent_data[i]) <= max_power ? sent_data[i] : 0;
        sent_data = sent_data.subspan(columns.size());
    }
    require(sent_data.empty(), "sent must hold whole symbols, and no more than were received");
}

void GridStream::process(std::span<const cf32> cells, std::span<const cf32> sent_data,
                         Detection& detection, Trace* trace)
{
    const size_t fft_len = d_grid.fft_len();
    require(cells.size() % fft_len == 0, "cells must hold whole symbols of ", fft_len);
    if (!sent_data.empty())
        require_use_of_sent("sent");
    else if (d_position == 0 && !cells.empty() && d_paper_method != nullptr)
        require(!d_paper_method->needs_sent(),
                "sent must hold the data of the first symbols, since training is 'sent'");
    d_layouts.resize(cells.size() / fft_len);
    d_cells.resize(cells.size());
    for (size_t n = 0; n < d_layouts.size(); ++n) {
        d_layouts[n] = &d_grid.symbol(d_position + n);
        copy_usable(cells.subspan(n * fft_len, fft_len), &d_cells[n * fft_len]);
    }
    fill_sent(sent_data);

    const Run run{d_layouts, d_cells};
    if (d_paper_method != nullptr)
        d_paper_method->process({run, d_sent}, detection, trace);
    else if (run.symbols() > 0)
        d_method->process(run, detection);
    else
        detection = {};
    d_position += d_layouts.size();
}

void GridStream::restart(uint64_t position)
{
    d_method->restart();
    d_position = position;
}

} // namespace gr::fastfade
