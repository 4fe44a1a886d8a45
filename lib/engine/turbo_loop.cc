// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/turbo_loop.h"

#include <cmath>
#include <utility>

namespace gr::fastfade {

TurboLoop::End TurboLoop::run(const Start& start, int most_passes)
{
    constexpr int tracked_passes = 4; // refining mends a fade at once, and a lost lock never
    d_engine.first_pass(start);
    const bool is_coded = d_decoder.has_check();
    if (is_coded && d_engine.needs_tracking())
        most_passes = std::min(most_passes, tracked_passes);
    // Decisions that are sure at once may rest on statistics that are yet to be learnt.
    int least_passes = start.from == Start::From::last_run ? 2 : 3;
    if (is_coded || d_engine.statistics().is_given())
        least_passes = 1;

    for (int pass = 1;; ++pass) {
        Verdict verdict{1};
        if (is_coded) {
            const std::span<const float> llrs = d_engine.llrs();
            verdict = d_decoder.decode(llrs);
            if (verdict.failures == 0 || verdict.is_final || pass >= most_passes)
                return {verdict, pass};
            d_extrinsic.clear();
            d_decoder.feed_back(llrs, d_extrinsic);
        }
        const bool is_done = is_steady(d_engine.soften(d_extrinsic), verdict.failures);
        if (pass >= most_passes || (is_done && pass >= least_passes))
            return {verdict, pass};
        d_engine.refine();
    }
}

/// \param variance the mean of the soft decisions'
bool TurboLoop::is_steady(double variance, int failures)
{
    constexpr double sure = 1e-4;       // about one cell in 20,000 is in doubt
    constexpr double least_step = 0.04; // of the variance, or of the noise: 0.17 dB
    // Where most cells are in doubt, a slower fall may still end in lock.
    const double share = std::min(least_step, least_step / (10 * std::sqrt(variance)));
    const double noise = d_engine.statistics().least_noise();
    const double change = std::abs(variance - std::exchange(d_variance, variance));
    const double noise_change = std::abs(noise - std::exchange(d_noise, noise));
    const bool has_gained = failures < std::exchange(d_failures, failures);
    if (variance < sure && !d_decoder.has_check()) // where a check fails, sure decisions are wrong
        return true;
    return change <= share * variance && noise_change < least_step * noise && !has_gained;
}

} // namespace gr::fastfade
