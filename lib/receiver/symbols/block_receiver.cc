// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbols/block_receiver.h"

#include "engine/report.h"

#include <climits>

namespace gr::fastfade {

BlockReceiver::BlockReceiver(const EngineConfig& config, int most_passes,
                             const std::optional<Basis>& basis)
    : d_engine(config), d_most_passes(most_passes), d_basis_size(basis ? basis->size() : 0),
      d_rotation(config.fft_len), d_diagonal(polynomial_basis(1, config.fft_len), config.fft_len)
{
    if (basis)
        d_writer.emplace(*basis, config.fft_len);
}

void BlockReceiver::resume(State state, const Run& context)
{
    d_state = std::move(state);
    d_rotation.set(d_state.rotation);
    d_window.restart();
    if (context.symbols() > 0)
        d_window.pass_over(d_rotation.undo(context), d_engine);
}

int BlockReceiver::receive_once(const Run& block, int total_passes)
{
    NoCode no_code;
    const Task task =
        d_window.next(d_rotation.undo(block), {d_most_passes, total_passes}, d_engine);
    return fastfade::receive(d_engine, task, no_code, d_state.link).passes;
}

/// A rotation of the window shows only once the block is received, which then starts again.
int BlockReceiver::seek_rotation(const Run& block)
{
    constexpr int most_rounds = 4;     // the first, on poor decisions, may find only a part of it
    constexpr int longest_rest = 1024; // symbols
    constexpr double usual_scatter = 1.1; // of the noise, from one start to another
    int passes = 0;
    const auto receive_with = [&](const WindowRotation::Samples& samples) {
        d_rotation.set(samples);
        d_window.restart();
        d_state.link = {};
        passes += receive_once(block, INT_MAX);
    };
    d_state.rest = std::max(0, d_state.rest - block.symbols());
    // A prior's delays are those of the cells as they come.
    for (int round = 0; round < most_rounds && d_state.rest == 0 && !d_engine.config().prior;
         ++round) {
        const WindowRotation::Samples earlier = d_rotation.samples();
        const WindowRotation::Samples likeliest = d_rotation.estimate(d_engine);
        if (likeliest == earlier)
            break;
        const double noise = noise_variance(d_engine);
        receive_with(likeliest);
        if (noise_variance(d_engine) > usual_scatter * noise) {
            receive_with(earlier);
            // A real leak looks alike, and lasts: each miss doubles the pause after it.
            d_state.rest = d_state.last_rest =
                std::min(longest_rest, 2 * std::max(d_state.last_rest, block.symbols()));
        }
    }
    return passes;
}

void BlockReceiver::append_channel(std::vector<cf32>& response)
{
    size_t first = response.size();
    d_diagonal.append_uncoupled(d_engine, response);
    for (int row = 0; first < response.size(); ++row, first += d_engine.config().fft_len)
        d_rotation.redo(row % d_engine.received().run().antennas, &response[first]);
}

void BlockReceiver::append_zeros(const Run& block, Detection& detection,
                                 BemEstimate& estimate) const
{
    const auto extend = [](auto& values, size_t count) { values.resize(values.size() + count); };
    const size_t cells =
        static_cast<size_t>(block.symbols()) * block.antennas * d_engine.config().fft_len;
    extend(detection.response, cells);
    detection.report = {.antenna_snrs = std::vector<double>(block.antennas)};
    if (d_writer) {
        extend(estimate.coefficients, cells * d_basis_size);
        extend(estimate.errors, cells);
        extend(estimate.corrections, cells);
        return;
    }
    for (const SymbolLayout* layout : block.layouts) {
        extend(detection.symbols, layout->data_columns().size());
        extend(detection.equalised, layout->data_columns().size());
        extend(detection.llrs, layout->bit_count());
    }
}

Outcome BlockReceiver::receive(const Run& block, const PassBudget& budget, Detection& detection,
                               BemEstimate& estimate)
{
    if (budget.is_shed()) {
        d_window.restart();
        append_zeros(block, detection, estimate);
        return {};
    }
    const bool is_hurried = budget.passes() < d_most_passes;
    int passes = receive_once(block, is_hurried ? budget.passes() : INT_MAX);
    if (!is_hurried)
        passes += seek_rotation(block);
    d_state.rotation = d_rotation.samples();
    constexpr double aliased_spread = 0.5; // which pilots cannot tell, so that a lock must be kept
    d_state.needs_decisions =
        BlockWindow::needs_decisions(d_engine) || d_engine.statistics().spread > aliased_spread;

    if (d_writer) {
        d_writer->append(d_engine, d_rotation, estimate);
    } else {
        const size_t responses = detection.response.size();
        append_detection(d_engine, detection);
        detection.response.resize(responses); // that was the first antenna's alone
    }
    append_channel(detection.response);
    detection.report = report(d_engine);
    detection.report.iterations = passes;
    return {.passes = passes};
}

} // namespace gr::fastfade
