// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/auto_method.h"

#include "dsp/require.h"
#include "engine/report.h"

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
    : d_stream(config_for(grid, prior, settings), settings.integer("iterations", 20, 1, 100)),
      d_block_len(block_len_for(grid, settings)),
      d_diagonal(polynomial_basis(1, grid.fft_len()), grid.fft_len())
{
}

void AutoMethod::process(const Run& run, Detection& detection)
{
    detection.clear();
    double passes = 0;
    for (int first = 0; first < run.symbols(); first += d_block_len) {
        const int count = std::min(d_block_len, run.symbols() - first);
        NoCode no_code;
        passes += count * d_stream.receive(run.part(first, count), no_code).passes;
        const size_t responses = detection.response.size();
        append_detection(d_stream.engine(), detection);
        detection.response.resize(responses); // that was the first antenna's alone
        d_diagonal.append(d_stream.engine(), detection.response, nullptr);
        if (d_watcher)
            d_watcher(d_stream.engine());
    }
    detection.report = report(d_stream.engine());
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
