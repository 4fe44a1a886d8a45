// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbols/auto_method.h"

#include "dsp/require.h"
#include "engine/report.h"

#include <climits>

namespace gr::fastfade {
namespace {

EngineConfig config_for(const Grid& grid, const std::optional<ChannelPrior>& prior,
                        SettingsReader& settings)
{
    int begin = grid.fft_len();
    int end = 0;
    size_t pilots = 0;
    for (const SymbolLayout* layout : all_layouts(grid)) {
        begin = std::min(begin, layout->begin_column());
        end = std::max(end, layout->end_column());
        const auto is_live = [&](int column) { return layout->known()[column] != cf32(); };
        pilots = std::max<size_t>(pilots, std::ranges::count_if(layout->pilot_columns(), is_live));
    }
    require(pilots >= 2,
            "auto needs at least 2 pilot_carriers that are not zero in some symbol, not ", pilots);

    EngineConfig config = prefix_config(grid.fft_len(), grid.cp_len(), begin, end);
    config.prior = prior;
    config.is_timed = false;
    config.most_terms = settings.integer("basis_size", max_terms, 1, max_terms);
    config.most_bandwidth = settings.integer("bandwidth", max_bandwidth, 0, max_bandwidth);
    return config;
}

int block_len_for(const Grid& grid, SettingsReader& settings)
{
    constexpr int cached_cells = 1 << 17; // a larger block works from main memory
    constexpr int shortest = 16;          // from which the Doppler spectrum can be learnt
    constexpr int longest = 64;           // a longer one adds latency, and follows a change later
    const int usual = std::clamp(cached_cells / grid.fft_len(), shortest, longest);
    return settings.integer("block_len", usual, 1, 1024);
}

} // namespace

AutoMethod::AutoMethod(const Grid& grid, const std::optional<ChannelPrior>& prior,
                       SettingsReader& settings)
    : d_engine(config_for(grid, prior, settings)),
      d_most_passes(settings.integer("iterations", 20, 1, 100)),
      d_block_len(block_len_for(grid, settings)),
      d_diagonal(polynomial_basis(1, grid.fft_len()), grid.fft_len()), d_rotation(grid.fft_len())
{
}

void AutoMethod::restart()
{
    d_window.restart();
    d_link = {};
    d_rotation.set({});
    d_rest = d_last_rest = 0;
}

int AutoMethod::receive_once(const Run& block)
{
    NoCode no_code;
    const Task task = d_window.next(d_rotation.undo(block), {d_most_passes, INT_MAX}, d_engine);
    return fastfade::receive(d_engine, task, no_code, d_link).passes;
}

/// A rotation of the window shows only once the block is received, which then starts again.
int AutoMethod::receive(const Run& block)
{
    constexpr int most_rounds = 4;     // the first, on poor decisions, may find only a part of it
    constexpr int longest_rest = 1024; // symbols
    constexpr double usual_scatter = 1.1; // of the noise, from one start to another
    int passes = receive_once(block);
    const auto receive_with = [&](const WindowRotation::Samples& samples) {
        d_rotation.set(samples);
        d_window.restart();
        d_link = {};
        passes += receive_once(block);
    };
    d_rest = std::max(0, d_rest - block.symbols());
    // A prior's delays are those of the cells as they come.
    for (int round = 0; round < most_rounds && d_rest == 0 && !d_engine.config().prior; ++round) {
        const WindowRotation::Samples earlier = d_rotation.samples();
        const WindowRotation::Samples likeliest = d_rotation.estimate(d_engine);
        if (likeliest == earlier)
            break;
        const double noise = noise_variance(d_engine);
        receive_with(likeliest);
        if (noise_variance(d_engine) > usual_scatter * noise) {
            receive_with(earlier);
            // A real leak looks alike, and lasts: each miss doubles the pause after it.
            d_rest = d_last_rest =
                std::min(longest_rest, 2 * std::max(d_last_rest, block.symbols()));
        }
    }
    return passes;
}

void AutoMethod::append_channel(std::vector<cf32>& response)
{
    size_t first = response.size();
    d_diagonal.append_uncoupled(d_engine, response);
    for (int row = 0; first < response.size(); ++row, first += d_engine.config().fft_len)
        d_rotation.redo(row % d_engine.received().run().antennas, &response[first]);
}

void AutoMethod::process(const Run& run, Detection& detection)
{
    detection.clear();
    double passes = 0;
    for (int first = 0; first < run.symbols(); first += d_block_len) {
        const int count = std::min(d_block_len, run.symbols() - first);
        passes += count * receive(run.part(first, count));
        const size_t responses = detection.response.size();
        append_detection(d_engine, detection);
        detection.response.resize(responses); // that was the first antenna's alone
        append_channel(detection.response);
        if (d_watcher)
            d_watcher(d_engine, d_rotation);
    }
    detection.report = report(d_engine);
    detection.report.iterations = passes / std::max(1, run.symbols());
}

std::unique_ptr<Method> make_auto_method(const Grid& grid, const std::optional<ChannelPrior>& prior,
                                         const MethodSettings& settings)
{
    SettingsReader reader("auto", settings);
    auto method = std::make_unique<AutoMethod>(grid, prior, reader);
    reader.finish();
    return method;
}

} // namespace gr::fastfade
