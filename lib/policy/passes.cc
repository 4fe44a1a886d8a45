// SPDX-License-Identifier: GPL-3.0-or-later
// The policy within a trial: whether to decode a pass, and how to make the next.
#include "policy/policy.h"

#include <algorithm>
#include <cmath>

namespace gr::fastfade {
namespace {

/// LLRs that hold this much are worth decoding at any rate: a CRC alone may repair a few bits.
constexpr double ample_information = 0.85;

/// In a short run a tracker has no time to slip, or to show how noisy the run is.
bool is_long_track(const Situation& situation, const Trial& trial)
{
    constexpr int least_symbols = 12;
    return trial.passes.back().needs_tracking && situation.data_symbols >= least_symbols;
}

bool is_last(const Situation& situation, const Trial& trial)
{
    constexpr int tracked_passes = 6; // a lock that these do not find is lost
    const auto passes = static_cast<int>(trial.passes.size());
    return passes >= trial.most_passes || is_hopeless(situation, trial) ||
           (is_long_track(situation, trial) && passes >= tracked_passes);
}

/// Where few symbols are left after the first pass, the equaliser alone mostly clears them.
bool is_mostly_decoded(const Pass& first)
{
    return first.decoded_share > 0.5;
}

/// A tracker's passes do not show their progress, and one that only redetects makes little.
bool has_stalled(std::span<const Pass> passes)
{
    constexpr double least_gain = 0.003;  // bits: a pass that gains less is among the last that do
    constexpr size_t settling_passes = 5; // in which a guess that was too sure may yet lose some
    const size_t count = passes.size();
    const auto gain_over = [&](size_t back) {
        return passes.back().information -
               (back < count ? passes[count - 1 - back].information : 0);
    };
    if (passes.back().needs_tracking || (count == 2 && is_mostly_decoded(passes[0])))
        return false;
    return std::abs(gain_over(1)) < least_gain ||
           (count > settling_passes && gain_over(2) < least_gain);
}

/// Many checks clear in fits and starts, long after the LLRs as a whole have stopped gaining.
bool may_clear_more(std::span<const Pass> passes)
{
    constexpr double least_share = 0.05; // of the failures, that a pass has to clear
    constexpr size_t early_passes = 5;   // in which none need be
    constexpr double ample_margin = 16;  // 12 dB: noise is not what holds them
    const int failures = passes.back().verdict->failures;
    int earlier = 0;
    for (const Pass& pass : passes.first(passes.size() - 1))
        earlier = pass.verdict ? pass.verdict->failures : earlier;
    return failures <= (1 - least_share) * earlier ||
           (failures > 1 &&
            (passes.size() <= early_passes || passes.back().snr_margin > ample_margin));
}

Step step_with_check(const Situation& situation, const Trial& trial)
{
    const Pass& pass = trial.passes.back();
    const size_t count = trial.passes.size();
    if (pass.verdict &&
        (pass.verdict->failures == 0 || pass.verdict->is_final || is_last(situation, trial) ||
         (has_stalled(trial.passes) && !may_clear_more(trial.passes))))
        return Step::stop;
    if (count == 1 && is_mostly_decoded(pass))
        return Step::redetect;
    // Smoothing mends a fade, but a slipped lock only tracking does, with a code's help.
    const bool may_have_slipped =
        is_long_track(situation, trial) && pass.verdict && situation.rate < ample_information;
    const bool tracks = may_have_slipped ? count % 2 == 1 : pass.needs_tracking && count % 3 == 0;
    return tracks ? Step::track : Step::refine;
}

Step step_without_check(const Situation& situation, const Trial& trial)
{
    constexpr double sure = 1e-4;      // a variance at which about one cell in 20,000 is in doubt
    constexpr double least_step = 0.2; // of the variance or noise: later passes clear 2% of errors
    constexpr double doubtful = 0.01;  // a variance above which a slower fall may still end in lock
    const auto count = static_cast<int>(trial.passes.size());
    const Pass& pass = trial.passes.back();
    // Only a start from ample pilots has learnt this run's statistics by its first pass.
    const bool has_learnt = count > 1 || situation.is_given ||
                            (trial.start.from == Start::From::pilots && !pass.needs_tracking);
    if (count >= trial.most_passes || (has_learnt && pass.cell_variance < sure))
        return Step::stop;
    if (count == 1)
        return Step::refine;
    const Pass& last = trial.passes[count - 2];
    const double variance = pass.cell_variance;
    const double share = least_step * std::min(1.0, doubtful / variance);
    const bool is_steady = std::abs(variance - last.cell_variance) <= share * variance &&
                           std::abs(pass.noise - last.noise) < least_step * pass.noise;
    const bool is_sinking = count > 2 && has_sunk(trial) && pass.pilot_error > last.pilot_error;
    return is_steady || is_sinking ? Step::stop : Step::refine;
}

} // namespace

/// A tracker's first LLRs mostly overstate what they hold, locked or not. Where even they hold too
/// little, and the noise agrees, no pass will do.
bool is_hopeless(const Situation& situation, const Trial& trial)
{
    constexpr double least_margin = 1.3; // over the rate: the convolutional code needs 1.2 to 1.4
    const Pass& first = trial.passes.front();
    return situation.has_check && first.needs_tracking &&
           first.snr_margin < (is_long_track(situation, trial) ? 2 : 1) &&
           first.information < std::min(least_margin * situation.rate, ample_information);
}

bool has_sunk(const Trial& trial)
{
    constexpr double scatter = 1.1; // of the two errors' ratio, where they are as good
    const Pass& first = trial.passes.front();
    return !first.needs_tracking && trial.passes.back().pilot_error > scatter * first.pilot_error;
}

bool is_worth_decoding(const Situation& situation, const Trial& trial)
{
    constexpr double understated = 0.88; // early LLRs may hold more than they claim, by this much
    return is_last(situation, trial) || has_stalled(trial.passes) ||
           trial.passes.back().information >
               understated * std::min(situation.rate, ample_information);
}

Step next_step(const Situation& situation, const Trial& trial)
{
    return situation.has_check ? step_with_check(situation, trial)
                               : step_without_check(situation, trial);
}

} // namespace gr::fastfade
