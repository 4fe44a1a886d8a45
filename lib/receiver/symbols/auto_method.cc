// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbols/auto_method.h"

#include "dsp/require.h"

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

template <typename T>
void move_to_end(std::vector<T>& values, std::vector<T>& whole)
{
    if (whole.empty())
        whole.swap(values);
    else
        whole.insert(whole.end(), values.begin(), values.end());
    values.clear();
}

} // namespace

AutoMethod::AutoMethod(const Grid& grid, const std::optional<ChannelPrior>& prior,
                       SettingsReader& settings)
    : d_config(config_for(grid, prior, settings)),
      d_most_passes(settings.integer("iterations", 20, 1, 100)),
      d_block_len(block_len_for(grid, settings)), d_pool(grid, settings)
{
    d_receivers.emplace_back(d_config, d_most_passes, d_basis); // which may refuse the prior
}

void AutoMethod::estimate_into(Basis basis, BemEstimate& estimate)
{
    d_basis = std::move(basis);
    d_estimate = &estimate;
    d_receivers.clear();
}

void AutoMethod::Copy::assign(const Run& run)
{
    layouts.assign(run.layouts.begin(), run.layouts.end());
    cp_lens.assign(run.cp_lens.begin(), run.cp_lens.end());
    antennas = run.antennas;
    cells.clear();
    for (int a = 0; a < antennas && !layouts.empty(); ++a)
        cells.insert(cells.end(), run.row(0, a),
                     run.row(0, a) + layouts.size() * layouts[0]->fft_len());
}

void AutoMethod::wait(size_t most_jobs)
{
    while (d_at_work > most_jobs) {
        const size_t back = d_at_work--;
        try {
            d_pool.finish_oldest();
        } catch (...) { // the stream starts afresh, with nothing under way
            wait(0);
            d_jobs.clear();
            restart();
            throw;
        }
        d_states.at((d_submitted - back) % most_lag) =
            std::move(d_jobs[d_jobs.size() - back]->state);
    }
}

const BlockReceiver::State& AutoMethod::state_before(size_t lag)
{
    wait(lag - 1);
    return d_states.at((d_submitted - lag) % most_lag);
}

/// How many blocks back the one lies that this one starts from, or 0 for none. A block that is too
/// short to learn from, or has too few pilots, needs all that is known of the very last.
size_t AutoMethod::lag_for(const Run& block)
{
    const bool is_short = block.symbols() < BlockWindow::least_window;
    const bool follows_short = std::exchange(d_was_short, is_short);
    if (d_stream_blocks == 0)
        return 0;
    const size_t lag = std::min(link_lag(d_stream_blocks), most_lag);
    return is_short || follows_short || state_before(lag).needs_decisions ? 1 : lag;
}

void AutoMethod::submit(const Run& block)
{
    const size_t lag = lag_for(block);
    BlockReceiver::State state = lag > 0 ? state_before(lag) : BlockReceiver::State();
    wait(d_pool.depth() - 1);
    if (lag != 1)
        d_turn = (d_turn + 1) % d_pool.depth();
    while (d_receivers.size() <= d_turn)
        d_receivers.emplace_back(d_config, d_most_passes, d_basis);

    if (d_spare_jobs.empty())
        d_spare_jobs.push_back(std::make_unique<Job>());
    Job& job = *d_jobs.emplace_back(std::move(d_spare_jobs.back()));
    d_spare_jobs.pop_back();
    job.state = std::move(state);
    job.context.assign(lag > 1 ? d_tail.run() : Run());
    job.block.assign(block);
    const int lead = std::min(BlockWindow::least_lead, block.symbols());
    d_tail.assign(block.part(block.symbols() - lead, lead));
    ++d_submitted;
    ++d_at_work;
    ++d_stream_blocks;

    BlockReceiver& receiver = d_receivers[d_turn];
    d_pool.submit(block.symbols(), d_most_passes, [&job, &receiver, lag](const PassBudget& budget) {
        if (lag != 1)
            receiver.resume(std::move(job.state), job.context.run());
        const Outcome outcome =
            receiver.receive(job.block.run(), budget, job.detection, job.estimate);
        job.state = receiver.state();
        return outcome;
    });
}

void AutoMethod::collect(Detection& detection)
{
    wait(d_jobs.size() - 1);
    Job& job = *d_spare_jobs.emplace_back(std::move(d_jobs.front()));
    d_jobs.pop_front();
    move_to_end(job.detection.symbols, detection.symbols);
    move_to_end(job.detection.equalised, detection.equalised);
    move_to_end(job.detection.llrs, detection.llrs);
    move_to_end(job.detection.response, detection.response);
    detection.report = job.detection.report;
    if (d_estimate == nullptr)
        return;
    move_to_end(job.estimate.coefficients, d_estimate->coefficients);
    move_to_end(job.estimate.errors, d_estimate->errors);
    move_to_end(job.estimate.corrections, d_estimate->corrections);
}

void AutoMethod::process(const Run& run, Detection& detection)
{
    detection.clear();
    double passes = 0;
    for (int first = 0; first < run.symbols() || !d_jobs.empty();) {
        if (first < run.symbols() && d_jobs.size() < d_pool.depth()) {
            submit(run.part(first, std::min(d_block_len, run.symbols() - first)));
            first += d_block_len;
        } else {
            const int symbols = d_jobs.front()->block.run().symbols();
            collect(detection);
            passes += symbols * detection.report.iterations;
        }
    }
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
