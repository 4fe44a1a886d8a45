// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/follow/frame_meter.h"

#include "dsp/require.h"

namespace gr::fastfade {

KnownPairs enough_pairs_of(const FramePlan& plan)
{
    constexpr double least_in_burst = 20; // they prove a frame at about 15 dB
    constexpr double least_in_stream = 3;
    KnownPairs pairs(plan);
    const double least = plan.is_continuous() ? least_in_stream : least_in_burst;
    require(pairs.count() >= least, "these frames cannot be told from noise: they have about ",
            std::lrint(pairs.count()),
            " evenly spaced pairs of neighbouring known cells within a symbol, and need ", least,
            ". Describe more of the known cells, such as the preamble");
    return pairs;
}

FrameMeter::FrameMeter(const FramePlan& frame_plan, const AntennaStreams& antenna_streams)
    : plan(frame_plan), streams(antenna_streams), pairs(enough_pairs_of(plan)),
      reader(plan, streams), prefixes(plan, streams), known(plan, pairs, streams.antennas()),
      cells(padded(plan.fft_len()))
{
}

void FrameMeter::look(const Placement& placement, int first, int end, bool needs_leak)
{
    known.begin(placement, false, needs_leak);
    add_rows(placement, first, end);
}

void FrameMeter::add_rows(const Placement& placement, int first, int end)
{
    reader.aim(placement, streams.searched());
    for (int antenna = 0; antenna < streams.antennas(); ++antenna) {
        for (int row = first; row < end; ++row) {
            if (known.wants(row)) {
                reader.read(row, antenna, cells.data());
                known.add(row, antenna, cells.data());
            }
        }
    }
}

const DelayProfile& FrameMeter::look_for_paths(const Placement& placement, int first, int end)
{
    known.begin(placement, false, false);
    reader.aim(placement, streams.searched());
    for (int antenna = 0; antenna < streams.antennas(); ++antenna) {
        for (int row = first; row < end; ++row) {
            if (std::ranges::binary_search(known.delay_meter().rows(), plan.wrap(row))) {
                reader.read(row, antenna, cells.data());
                known.add_to_profile(row, antenna, cells.data());
            }
        }
    }
    return known.profile();
}

PrefixFit FrameMeter::look_at_prefixes(const Placement& placement, int frames, double delay)
{
    reader.aim(placement, streams.searched());
    return prefixes.measure(placement, frames, delay, reader);
}

std::array<CableDelay, max_antennas> FrameMeter::cables(const Placement& placement)
{
    constexpr int enough_samples = 2048;
    if (streams.antennas() == 1)
        return {};
    look_for_paths(placement, 0, plan.rows());
    if (!is_swamped(known.first_antenna_share()))
        return {};
    return streams.cables(placement.start.nearest(),
                          static_cast<int>(std::min<int64_t>(plan.frame_len(), enough_samples)));
}

bool FrameMeter::is_coherent(const PairSums& sums) const
{
    constexpr double steady_evidence = 3;   // from one of each set: a chance of 1 in 20
    constexpr double least_per_pair = 0.02; // a frame at -7 dB; below that lie a signal's sidelobes
    const double per_pair = sums.evidence() / std::max(sums.size(), 1.0);
    return per_pair >= least_per_pair && per_pair * pairs.distinct_count() >=
                                             std::min(steady_evidence, pairs.distinct_count() / 3);
}

bool FrameMeter::keeps_paths_steady(double carrier_error) const
{
    constexpr double most_cycles = 0.1; // the aliases of a comb with five places turn by 0.2
    return carrier_error * known.delay_meter().lag_rows() * plan.symbol_len() < most_cycles;
}

double FrameMeter::best_start(const Paths& paths) const
{
    // Sparse pilots tell the engine only the delays that come early in the prefix.
    return std::round(
        paths.best_start(plan.usual_cp_len(), known.delay_meter().alias_period() / 8));
}

double FrameMeter::gain_of_move(const Paths& paths, double start) const
{
    const int cp_len = plan.usual_cp_len();
    return 2 * (paths.leak(0, cp_len) - paths.leak(start, cp_len)) / plan.fft_len();
}

} // namespace gr::fastfade
