// SPDX-License-Identifier: GPL-3.0-or-later
#include "policy/pacer.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <ctime>

namespace gr::fastfade {
namespace {

// As shares of the most lag. So later passes go first, and good runs keep theirs until hopeless
// ones, which cannot repay the time, are being shed whole.
constexpr double hopeless_lag = 0.5;     ///< at which the least promising runs are shed
constexpr double first_pass_lead = 0.3;  ///< a run's later passes are shed so much sooner than it
constexpr double longest_handover = 0.1; ///< too short to shed anything
constexpr double longest_backlog = 1.25; ///< a radio has dropped whatever is older

constexpr double newest_weight = 0.125; ///< in a running mean over some 16 runs

/// From 0 to 1, by how far the SNR is above Shannon's limit for the run's coding. A fade may lift
/// after a header that was 5 dB short, and from 20 dB above, nearly all pass at once.
double promise_of(const Demand& demand)
{
    constexpr double least_db = -5;
    constexpr double ample_db = 20;
    const double margin = demand.snr / (std::exp2(demand.bits_per_cell) - 1);
    if (!(margin > 0))
        return 0;
    return std::clamp((10 * std::log10(margin) - least_db) / (ample_db - least_db), 0.0, 1.0);
}

} // namespace

ClockReading read_clock()
{
    const std::chrono::duration<double> wall = std::chrono::steady_clock::now().time_since_epoch();
    timespec thread{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &thread);
    return {wall.count(),
            static_cast<double>(thread.tv_sec) + 1e-9 * static_cast<double>(thread.tv_nsec)};
}

double snr_of_noise_share(double share)
{
    return std::clamp(1 / share - 1, 1e-3, 1e6);
}

/// Several times what a busy computer keeps a thread waiting, or a pass over a window of DVB-T
/// takes. A slow signal has longer, since GNU Radio's usual buffers hold so much of it anyway.
double Pacer::most_lag_s(double sample_rate)
{
    constexpr double usual_s = 0.2;
    constexpr double buffered_samples = 8192;
    return std::max(usual_s, buffered_samples / sample_rate);
}

/// A pause between calls is lag where it is spent on bringing the samples, and none where there are
/// no samples to bring. A receiver that is behind works more than it waits, which tells them apart.
void Pacer::begin(size_t samples, double sample_rate)
{
    const ClockReading now = d_clock();
    const std::scoped_lock lock(d_mutex);
    if (d_most_lag_s > 0) {
        const double pause_s = now.wall_s - d_last.wall_s;
        const double own_s = std::min(std::max(now.thread_s - d_last.thread_s, 0.0), pause_s);
        const double others_s = std::min(pause_s - own_s, d_handover_s);
        d_handover_s -= others_s;
        d_lag_s += own_s + others_s;
    }
    d_most_lag_s = most_lag_s(sample_rate);
    d_lag_s = std::min(d_lag_s, longest_backlog * d_most_lag_s) -
              static_cast<double>(samples) / sample_rate;
    d_last = now;
}

void Pacer::end()
{
    const ClockReading now = d_clock();
    const std::scoped_lock lock(d_mutex);
    d_lag_s = std::max(lag_s(now.wall_s), 0.0); // nobody gets ahead of a radio
    d_handover_s =
        std::min(d_handover_s + now.wall_s - d_last.wall_s, longest_handover * d_most_lag_s);
    d_last = now;
}

uint64_t Pacer::curtailed_runs() const
{
    const std::scoped_lock lock(d_mutex);
    return d_curtailed_runs;
}

PassBudget::PassBudget(Pacer* pacer, const Demand& demand)
    : d_pacer(pacer), d_demand(demand), d_passes(demand.passes)
{
    if (pacer == nullptr)
        return;
    d_start_s = pacer->d_clock().wall_s;
    const double promise = promise_of(demand);
    const std::scoped_lock lock(pacer->d_mutex);
    const double most_lag_s = pacer->d_most_lag_s;
    const double left_s =
        std::lerp(hopeless_lag, 1.0, promise) * most_lag_s - pacer->lag_s(d_start_s);
    const double later_s = left_s - first_pass_lead * most_lag_s;
    const double pass_s = pacer->d_pass_s_per_cell * static_cast<double>(demand.cells);
    // Where the search alone is too slow, shedding everything would gain nothing.
    const bool is_due = promise >= pacer->d_usual_promise && d_start_s >= pacer->d_rested_s;
    pacer->d_usual_promise = std::lerp(pacer->d_usual_promise, promise, newest_weight);
    if (left_s <= 0)
        d_passes = is_due ? 1 : 0;
    else if (later_s <= 0)
        d_passes = 1;
    else if (later_s < pass_s * (demand.passes - 1))
        d_passes = 1 + static_cast<int>(later_s / pass_s);
}

void PassBudget::settle(const Outcome& outcome) const
{
    constexpr double rest_per_work = 7; // decoding keeps an eighth of the time, whatever the lag
    if (d_pacer == nullptr)
        return;
    const double now_s = d_pacer->d_clock().wall_s;
    const double cost = (now_s - d_start_s) / std::max(outcome.passes, 1) /
                        static_cast<double>(std::max<size_t>(d_demand.cells, 1));
    const std::scoped_lock lock(d_pacer->d_mutex);
    double& usual_cost = d_pacer->d_pass_s_per_cell;
    usual_cost = usual_cost > 0 ? std::lerp(usual_cost, cost, newest_weight) : cost;
    d_pacer->d_rested_s = now_s + rest_per_work * (now_s - d_start_s);
    if (!outcome.passed && outcome.passes >= d_passes && d_passes < d_demand.passes)
        ++d_pacer->d_curtailed_runs;
}

} // namespace gr::fastfade
