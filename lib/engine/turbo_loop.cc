// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/turbo_loop.h"

#include "engine/detect/information.h"

#include <cmath>
#include <limits>
#include <utility>

namespace gr::fastfade {

TurboLoop::End TurboLoop::run(int most_passes)
{
    if (d_decoder.has_check())
        return with_check(most_passes);
    // Decisions that are sure at once may rest on statistics that are yet to be learnt.
    const int least_passes = d_engine.d_start.from == Start::From::last_run ? 2 : 3;
    return without_check(d_engine.statistics().is_given() ? 1 : least_passes, most_passes);
}

TurboLoop::End TurboLoop::with_check(int most_passes)
{
    // Early LLRs may understate what they hold, but not by more than this.
    constexpr double understated = 0.88;
    // A tracker's mostly overstate it, locked or not. Where the noise agrees, no pass will do.
    constexpr double least_snr_margin = 2; // 3 dB
    constexpr double least_margin = 1.3;
    constexpr double ample_information = 0.85;
    constexpr double least_gain = 0.003; // bits: a pass that gains less is among the last that do
    constexpr double least_share = 0.05; // or of the failures, where a run has many checks
    constexpr int tracked_passes = 6;    // a lock that these do not find is lost
    if (d_engine.needs_tracking())
        most_passes = std::min(most_passes, tracked_passes);
    constexpr int settling_passes = 5; // in which a guess that was too sure may yet lose some
    const double rate = d_decoder.rate();
    End end;
    double earlier_information = 0; // two passes ago, for where it swings to and fro
    for (int failures = 0;;) {
        const std::span<const float> llrs = d_engine.llrs();
        const double before = std::exchange(end.information, mutual_information(llrs));
        ++end.passes;
        end.is_hopeless = end.passes == 1 && d_engine.is_tracked() && rate > 0 &&
                          !d_engine.has_margin(least_snr_margin) &&
                          end.information < std::min(least_margin * rate, ample_information);
        const bool is_last = end.passes >= most_passes || end.is_hopeless;
        const bool is_steady =
            !d_engine.needs_tracking() && !d_was_partial &&
            (std::abs(end.information - before) < least_gain ||
             (end.passes > settling_passes && end.information < earlier_information + least_gain));
        earlier_information = before;
        d_extrinsic.clear();
        d_is_decoded.clear();
        if (is_last || is_steady ||
            end.information > understated * std::min(rate, ample_information)) {
            end.verdict = d_decoder.decode(llrs);
            const int earlier = std::exchange(failures, end.verdict.failures);
            if (failures == 0 || end.verdict.is_final || is_last ||
                (is_steady && failures > (1 - least_share) * earlier))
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
    if (d_engine.needs_tracking() && (d_extrinsic.empty() ? passes % 3 == 0 : passes % 2 == 1))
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
        const bool is_steady =
            variance < sure || (std::abs(variance - last_variance) <= share * variance &&
                                std::abs(noise - last_noise) < least_step * noise);
        if (pass >= most_passes || (is_steady && pass >= least_passes))
            return {{1}, pass};
        last_variance = variance;
        last_noise = noise;
        d_engine.refine();
    }
}

} // namespace gr::fastfade
