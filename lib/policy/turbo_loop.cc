// SPDX-License-Identifier: GPL-3.0-or-later
#include "policy/turbo_loop.h"

#include "engine/detect/information.h"

#include <cmath>
#include <limits>
#include <utility>

namespace gr::fastfade {
namespace {

/// LLRs that hold this much are worth decoding at any rate: a CRC alone may repair a few bits.
constexpr double ample_information = 0.85;

} // namespace

TurboLoop::End TurboLoop::run(int most_passes)
{
    if (d_decoder.has_check())
        return with_check(most_passes);
    // Decisions that are sure at once may rest on statistics that are yet to be learnt.
    const int least_passes = d_engine.d_start.from == Start::From::memory ? 2 : 3;
    return without_check(d_engine.statistics().is_given() ? 1 : least_passes, most_passes);
}

/// In a short run a tracker has no time to slip, or to show how noisy the run is.
bool TurboLoop::is_long_track() const
{
    constexpr int least_symbols = 12;
    const RunShape& shape = d_engine.received().shape();
    return d_engine.needs_tracking() && shape.symbols - shape.known >= least_symbols;
}

/// A tracker's first LLRs mostly overstate what they hold, locked or not. Where even they hold too
/// little, and the noise agrees, no pass will do.
bool TurboLoop::is_hopeless(double first_information) const
{
    constexpr double least_margin = 1.3; // over the rate: the convolutional code needs 1.2 to 1.4
    const double least_snr_margin = is_long_track() ? 2 : 1;
    const double rate = d_decoder.rate();
    return d_engine.is_tracked() && rate > 0 &&
           d_engine.snr_margin(d_engine.d_start.code_rate) < least_snr_margin &&
           first_information < std::min(least_margin * rate, ample_information);
}

/// A tracker's passes do not show their progress, and a partial one makes little.
bool TurboLoop::is_steady(std::span<const double> information) const
{
    constexpr double least_gain = 0.003;  // bits: a pass that gains less is among the last that do
    constexpr size_t settling_passes = 5; // in which a guess that was too sure may yet lose some
    const size_t passes = information.size();
    const auto gain_over = [&](size_t back) {
        return information.back() - (back < passes ? information[passes - 1 - back] : 0);
    };
    const bool swings = passes > settling_passes && gain_over(2) < least_gain;
    return !d_engine.needs_tracking() && !d_was_partial &&
           (std::abs(gain_over(1)) < least_gain || swings);
}

TurboLoop::End TurboLoop::with_check(int most_passes)
{
    constexpr double understated = 0.88; // early LLRs may hold more than they claim, by this much
    constexpr double least_share = 0.05; // of many failures, that a steady pass has to clear
    constexpr int early_passes = 5;      // in which many checks may still clear in fits and starts
    constexpr double ample_margin = 16;  // 12 dB: noise is not what holds them, so they may go on
    constexpr int tracked_passes = 6;    // a lock that these do not find is lost
    if (is_long_track())
        most_passes = std::min(most_passes, tracked_passes);
    const double decodable = understated * std::min(d_decoder.rate(), ample_information);
    std::vector<double> information; // after each pass
    End end;
    for (int failures = 0;;) {
        const std::span<const float> llrs = d_engine.llrs();
        end.information = information.emplace_back(mutual_information(llrs));
        end.is_hopeless = ++end.passes == 1 && is_hopeless(end.information);
        const bool is_last = end.passes >= most_passes || end.is_hopeless;
        const bool has_stalled = is_steady(information);
        d_extrinsic.clear();
        d_is_decoded.clear();
        if (is_last || has_stalled || end.information > decodable) {
            end.verdict = d_decoder.decode(llrs);
            const int earlier = std::exchange(failures, end.verdict.failures);
            const bool is_idle = has_stalled && failures > (1 - least_share) * earlier;
            const bool may_wake =
                failures > 1 && (end.passes <= early_passes ||
                                 d_engine.snr_margin(d_decoder.rate()) > ample_margin);
            if (failures == 0 || end.verdict.is_final || is_last || (is_idle && !may_wake))
                return end;
            d_decoder.feed_back(llrs, d_extrinsic);
            d_decoder.mark_decoded(d_is_decoded);
        }
        next_pass(end.passes);
    }
}

void TurboLoop::next_pass(int passes)
{
    // Where few symbols are left, the equaliser alone mostly clears them.
    d_was_partial =
        passes == 1 && 2 * std::ranges::count(d_is_decoded, true) > std::ssize(d_is_decoded);
    if (d_was_partial) {
        d_engine.redetect(d_extrinsic, d_is_decoded);
        return;
    }
    d_engine.soften(d_extrinsic, d_is_decoded);
    // Smoothing mends a fade, but a slipped lock only tracking does, with the decoder's help.
    const bool may_have_slipped = is_long_track() && !d_extrinsic.empty();
    if (may_have_slipped ? passes % 2 == 1 : d_engine.needs_tracking() && passes % 3 == 0)
        d_engine.track(d_engine.d_start.follows_phase, true);
    else
        d_engine.refine();
}

TurboLoop::End TurboLoop::without_check(int least_passes, int most_passes)
{
    constexpr double sure = 1e-4;       // a variance at which about one cell in 20,000 is in doubt
    constexpr double least_step = 0.04; // of the variance, or of the noise: 0.17 dB
    double last_variance = std::numeric_limits<double>::infinity();
    double last_noise = 0;
    for (int pass = 1;; ++pass) {
        const double variance = d_engine.soften({});
        const double noise = d_engine.statistics().least_noise();
        // Where most cells are in doubt, a slower fall may still end in lock.
        const double share = std::min(least_step, least_step / (10 * std::sqrt(variance)));
        const bool has_stalled =
            variance < sure || (std::abs(variance - last_variance) <= share * variance &&
                                std::abs(noise - last_noise) < least_step * noise);
        if (pass >= most_passes || (has_stalled && pass >= least_passes))
            return {{1}, pass};
        last_variance = variance;
        last_noise = noise;
        d_engine.refine();
    }
}

} // namespace gr::fastfade
