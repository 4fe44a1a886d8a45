// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/measured_channel.h"

#include "engine/learn/doppler_learner.h"

#include <numbers>

namespace gr::fastfade {
namespace {

/// The Jakes spread that leaks this share of the power: x / (1 + 0.6 x), x = (pi fd N Ts)^2 / 6.
double spread_of_ici(const FramePlan& plan, double share)
{
    share = std::min(share, 0.6);
    return std::sqrt(6 * share / (1 - 0.6 * share)) / std::numbers::pi * plan.symbol_len() /
           plan.fft_len();
}

double spread_of(const CellRun& run)
{
    constexpr double least_spread = 0.003;   // one lag cannot measure less
    constexpr double least_unaliased = 0.15; // correlation: J0 comes back to twice this
    const double lag = std::max(run.delay_meter->lag_rows(), 1.0);
    const double spread = std::max(least_spread, jakes_spread(run.paths->correlation)) / lag;
    if (lag > 1 || run.paths->correlation >= least_unaliased)
        return spread;
    return std::max(spread, spread_of_ici(*run.plan, run.paths->noise_share)); // most of the noise
}

/// Few sizes of window keep the engine's learners few.
DelayWindow window_around(const CellRun& run, DelayWindow last)
{
    // With so many known cells in a row, a path that does not show is far below the noise.
    constexpr double plenty_of_cells = 100;
    const FramePlan& plan = *run.plan;
    const DelayWindow seen{run.paths->delays.front(), run.paths->delays.back()};
    if (run.delay_meter->usual_cells() < plenty_of_cells) {
        const DelayWindow prefix = prefix_config(plan.fft_len(), plan.usual_cp_len(), 0, 0).delays;
        const double step = std::ceil(prefix.width() / 4);
        return {prefix.first - step * std::max(0.0, std::ceil((prefix.first - seen.first) / step)),
                prefix.last + step * std::max(0.0, std::ceil((seen.last - prefix.last) / step))};
    }
    const double margin = 6 * run.delay_meter->resolution() + seen.width() / 32;
    if (last.contains(seen) && last.width() < 1.5 * seen.width() + 4 * margin)
        return last;
    return {std::floor(seen.first - margin), std::ceil(seen.last + margin)};
}

} // namespace

std::optional<MeasuredChannel> measured_channel(const CellRun& run, DelayWindow& window)
{
    constexpr double steady = 0.5; // from which a burst's few rows tell aliases apart
    if (!run.paths)
        return std::nullopt;
    const Paths& paths = *run.paths;
    const bool aliases = run.delay_meter->alias_period() < 1.2 * run.plan->usual_cp_len();
    if (!run.plan->is_continuous() && (!aliases || paths.correlation <= steady))
        return std::nullopt;

    window = window_around(run, window);
    MeasuredChannel measured{{paths.delays, paths.powers, spread_of(run), paths.noise_share},
                             window};
    for (double& power : measured.paths.powers)
        power *= 1 - paths.noise_share;
    return measured;
}

} // namespace gr::fastfade
