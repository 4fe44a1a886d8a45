// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/auto_method.h"

#include "dsp/require.h"
#include "engine/turbo_engine.h"
#include "papers/method_parts.h"
#include "receive/settings.h"

#include <cmath>

namespace gr::fastfade {
namespace {

TurboConfig config_for(const Grid& grid, const std::optional<ChannelPrior>& prior,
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

    // Pilots cannot tell a delay from one that is a whole period later: prefer the earlier.
    const double period = static_cast<double>(pilots) * grid.fft_len() / (end - begin);
    TurboConfig config = prefix_config(grid.fft_len(), grid.cp_len(), begin, end);
    config.prior = prior;
    const double first = std::max(config.delays.first, -period / 8);
    config.likely_delays = {first, std::min(config.delays.last, first + 0.85 * period)};
    config.most_terms = settings.integer("basis_size", max_terms, 1, max_terms);
    config.most_bandwidth = settings.integer("bandwidth", max_bandwidth, 0, max_bandwidth);
    return config;
}

class AutoMethod : public Method
{
public:
    AutoMethod(const Grid& grid, const std::optional<ChannelPrior>& prior, SettingsReader& settings)
        : d_engine(config_for(grid, prior, settings)), d_has_prior(prior.has_value()),
          d_block_len(
              settings.integer("block_len", std::clamp(131072 / grid.fft_len(), 16, 64), 1, 1024)),
          d_most_passes(settings.integer("iterations", 20, 1, 100))
    {
    }

    void process(const Run& run, Detection& detection) override
    {
        detection.symbols.clear();
        detection.equalised.clear();
        detection.llrs.clear();
        detection.response.clear();
        double passes = 0;
        for (int first = 0; first < run.symbols(); first += d_block_len) {
            const int count = std::min(d_block_len, run.symbols() - first);
            extend_window(run, first, count);
            passes += count * receive_window();
            append_result(run.layouts.subspan(first, count), detection);
        }
        detection.report = d_engine.report();
        detection.report.iterations = passes / std::max(1, run.symbols());
    }

    void restart() override
    {
        d_layouts.clear();
        d_cells.clear();
        d_engine.forget();
        d_usual_noise = 0;
        d_poor_windows = 0;
    }

    int block_len() const override { return d_block_len; }

private:
    /// The window is a block and, settled, the symbols just before it.
    void extend_window(const Run& run, int first, int count)
    {
        const int fft_len = run.layouts[0]->fft_len();
        d_settled = std::min(std::max(4, 16 - count), static_cast<int>(d_layouts.size()));
        d_layouts.erase(d_layouts.begin(), d_layouts.end() - d_settled);
        d_cells.erase(d_cells.begin(), d_cells.end() - d_settled * fft_len);
        const auto layouts = run.layouts.subspan(first, count);
        d_layouts.insert(d_layouts.end(), layouts.begin(), layouts.end());
        d_cells.insert(d_cells.end(), run.row(first), run.row(first) + count * fft_len);
    }

    /// Returns the passes that it took.
    int receive_window()
    {
        constexpr double guessed_spread = 0.02;
        constexpr double lost_lock = 2.5; // times the usual noise
        int passes = 0;
        d_engine.load({d_layouts, d_cells}, d_settled);
        if (d_usual_noise > 0 && !d_has_prior && d_engine.has_statistics()) {
            d_engine.resume();
            passes = iterate(1);
            if (d_engine.report().noise_variance < lost_lock * d_usual_noise)
                return finish(passes);
            // The channel is no longer the one that was learnt, or the decisions went astray.
            d_engine.forget();
        }
        d_engine.acquire(std::max(guessed_spread, d_engine.spread()));
        d_engine.study();
        passes += iterate(d_has_prior ? 0 : 2);
        return finish(d_has_prior ? passes : passes + try_faster_channels());
    }

    /// Above fdT 0.5 the pilots alias the fading, and the ICI passes for noise. Returns the passes.
    int try_faster_channels()
    {
        constexpr int windows_between_tries = 8; // it may just be noise
        const double noise = d_engine.noise();
        const double spread = d_engine.spread();
        if (noise < 0.2 || spread < 0.2 || d_poor_windows++ % windows_between_tries > 1)
            return 0;
        int passes = 0;
        for (const double faster : {0.65, 1.0, 1.5}) {
            d_engine.suppose(faster);
            passes += iterate(2);
            if (d_engine.noise() < 0.4 * noise) {
                d_poor_windows = 0;
                return passes;
            }
        }
        d_engine.acquire(spread);
        return passes + iterate(2);
    }

    /// Refines until the decisions are sure, or nothing changes any more.
    int iterate(int least_refinements)
    {
        constexpr double sure = 1e-4;
        Convergence convergence;
        for (int pass = 1;; ++pass) {
            const double variance = d_engine.soften();
            const bool done = convergence.is_steady(variance, d_engine.noise()) || variance < sure;
            if (pass >= d_most_passes || (done && pass > least_refinements))
                return pass;
            d_engine.refine();
        }
    }

    int finish(int passes)
    {
        d_engine.remember();
        d_usual_noise = d_engine.noise() < 0.5 ? d_engine.report().noise_variance : 0;
        return passes;
    }

    void append_result(std::span<const SymbolLayout* const> layouts, Detection& detection)
    {
        d_engine.llrs(d_llrs);
        detection.llrs.insert(detection.llrs.end(), d_llrs.begin(), d_llrs.end());
        d_engine.append_equalised(detection.equalised);
        d_engine.append_response(detection.response);
        const float* llr = d_llrs.data();
        for (const SymbolLayout* layout : layouts) {
            const Constellation& constellation = layout->constellation();
            for (size_t cell = 0; cell < layout->data_columns().size(); ++cell) {
                int label = 0;
                for (int bit = 0; bit < constellation.bits(); ++bit)
                    label |= static_cast<int>(*llr++ > 0) << bit;
                detection.symbols.push_back(constellation.points()[label]);
            }
        }
    }

    TurboEngine d_engine;
    bool d_has_prior;
    int d_block_len;
    int d_most_passes;
    unsigned d_poor_windows = 0;
    double d_usual_noise = 0; ///< 0 while nothing has been learnt

    std::vector<const SymbolLayout*> d_layouts;
    std::vector<cf32> d_cells;
    int d_settled = 0;
    std::vector<float> d_llrs;
};

} // namespace

std::unique_ptr<Method> make_auto_method(const Grid& grid, const std::optional<ChannelPrior>& prior,
                                         const MethodSettings& settings)
{
    SettingsReader reader("auto", settings);
    auto method = std::make_unique<AutoMethod>(grid, prior, reader);
    reader.finish();
    return method;
}

} // namespace gr::fastfade
