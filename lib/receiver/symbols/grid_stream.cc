// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbols/grid_stream.h"

#include "dsp/elementwise.h"
#include "dsp/require.h"
#include "receiver/symbols/auto_method.h"
#include "receiver/symbols/methods.h"

#include <utility>

namespace gr::fastfade {
namespace {

/// The papers' filters take every cell at its word, and would remember a wild one for long.
void drop_wild_cell(const SymbolLayout& layout, std::span<cf32> row)
{
    constexpr size_t fewest_cells = 8; // of which no fade leaves only one
    constexpr double most_power = 100; // over that of all the others together
    const auto power = [](cf32 cell) { return std::norm(cell); };
    const auto strongest = std::ranges::max_element(row, {}, power);
    const cf32 cell = std::exchange(*strongest, 0);
    const double rest = elementwise().energy(row.data(), layout.fft_len());
    if (layout.data_columns().size() < fewest_cells || power(cell) <= most_power * rest)
        *strongest = cell;
}

} // namespace

GridStream::GridStream(const Grid& grid, const std::string& method,
                       std::optional<ChannelPrior> prior, MethodSettings settings)
    : d_user(grid), d_name(method), d_antennas(take_antennas(settings))
{
    if (prior)
        prior->noise_variance /= d_user.scale() * d_user.scale();
    d_method = make_method(method, d_user.grid(), prior, settings);
    d_paper_method = dynamic_cast<PaperMethod*>(d_method.get());
    d_auto_method = dynamic_cast<AutoMethod*>(d_method.get());
    if (d_paper_method == nullptr)
        return;
    require(d_antennas == 1, method, " takes one antenna, not ", d_antennas,
            ": the method auto takes up to ", max_antennas);
    require(grid.has_even_prefixes(), method,
            " needs the same cp_len in every symbol: the method auto takes any");
}

const PacedPool* GridStream::pool() const
{
    return d_auto_method == nullptr ? nullptr : &d_auto_method->pool();
}

std::optional<ChannelPrior> GridStream::prior() const
{
    if (d_paper_method == nullptr)
        return std::nullopt;
    ChannelPrior prior = d_paper_method->prior();
    prior.noise_variance *= d_user.scale() * d_user.scale();
    return prior;
}

void GridStream::require_use_of_sent(const char* name) const
{
    require(d_paper_method != nullptr && d_paper_method->uses_sent(), name,
            " must be left out: ", d_name, " cannot use the sent data");
}

void GridStream::fill_sent(std::span<const cf32> sent_data)
{
    constexpr float max_power = 1e6F; // 60 dB above the data: no constellation has such a point
    const size_t data_len = d_user.data_len();
    require(sent_data.size() % data_len == 0 && sent_data.size() / data_len <= d_layouts.size(),
            "sent must hold whole symbols, and no more than were received");
    d_sent.clear();
    for (size_t n = 0; n < sent_data.size() / data_len; ++n) {
        const SymbolLayout& layout = *d_layouts[n];
        const size_t start = d_sent.size();
        d_sent.insert(d_sent.end(), layout.known(), layout.known() + layout.fft_len());
        for (size_t i = n * data_len; const int column : layout.data_columns()) {
            const cf32 cell = sent_data[i++] / d_user.scale();
            d_sent[start + column] = std::norm(cell) <= max_power ? cell : 0;
        }
    }
}

Run GridStream::take_run(std::span<const cf32> cells, std::span<const cf32> sent_data)
{
    const Grid& grid = d_user.grid();
    const size_t fft_len = grid.fft_len();
    require(cells.size() % (d_antennas * fft_len) == 0, "cells must hold whole symbols of ",
            fft_len);
    if (!sent_data.empty())
        require_use_of_sent("sent");
    else if (d_position == 0 && !cells.empty() && d_paper_method != nullptr)
        require(!d_paper_method->needs_sent(),
                "sent must hold the data of the first symbols, since training is 'sent'");
    d_layouts.resize(cells.size() / (d_antennas * fft_len));
    d_cp_lens.resize(d_layouts.size());
    for (size_t n = 0; n < d_layouts.size(); ++n) {
        d_layouts[n] = &grid.symbol(d_position + n);
        d_cp_lens[n] = grid.cp_len_at(d_position + n);
    }
    d_cells.resize(cells.size());
    for (size_t first = 0; first < cells.size(); first += fft_len)
        d_user.take_row(&cells[first], &d_cells[first]);
    for (size_t n = 0; d_paper_method != nullptr && n < d_layouts.size(); ++n)
        drop_wild_cell(*d_layouts[n], std::span(d_cells).subspan(n * fft_len, fft_len));
    fill_sent(sent_data);
    return {d_layouts, d_cells, d_antennas, d_cp_lens};
}

void GridStream::process(std::span<const cf32> cells, std::span<const cf32> sent_data,
                         Detection& detection, Trace* trace)
{
    const Run run = take_run(cells, sent_data);
    if (d_paper_method != nullptr)
        d_paper_method->process({run, d_sent}, detection, trace);
    else if (run.symbols() > 0)
        d_method->process(run, detection);
    else
        detection = {};
    d_user.give_back(d_position, run.symbols(), detection);
    d_position += d_layouts.size();
}

void GridStream::submit(std::span<const cf32> cells, std::span<const cf32> sent_data, Trace* trace)
{
    if (d_auto_method == nullptr)
        return process(cells, sent_data, d_paper_result, trace);
    const Run block = take_run(cells, sent_data);
    d_auto_method->submit(block);
    d_submitted.push_back({d_position, block.symbols()});
    d_position += block.symbols();
}

void GridStream::collect(Detection& detection)
{
    if (d_auto_method == nullptr)
        return std::swap(detection, d_paper_result);
    const auto [position, symbols] = d_submitted.front();
    d_submitted.pop_front();
    detection.clear();
    d_auto_method->collect(detection);
    d_user.give_back(position, symbols, detection);
}

void GridStream::restart(uint64_t position)
{
    d_method->restart();
    d_position = position;
}

} // namespace gr::fastfade
