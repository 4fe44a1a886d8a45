// SPDX-License-Identifier: GPL-3.0-or-later
#include "policy/symptoms.h"

namespace gr::fastfade {

bool is_locked(const TurboLoop::End& end)
{
    constexpr double least_information = 0.65; // at which one bit in ten is wrong
    return end.information >= least_information;
}

Symptoms find_symptoms(const Engine& engine, const TurboLoop::End& end, bool has_check)
{
    constexpr double fast_spread = 0.15; // fading above fdT 0.5 aliases to this, or more
    constexpr int short_run = 6;         // symbols: fewer do not show their spread
    constexpr double poor_noise = 0.2;   // of the received power: the ICI at fdT 0.4
    const Statistics& statistics = engine.statistics();
    const RunShape& shape = engine.received().shape();
    const bool learns = !statistics.is_given() && !engine.is_measured();
    const bool has_strays = has_check && learns && !is_locked(end) && engine.has_stray_paths();
    if (end.is_hopeless)
        return {.has_strays = has_strays};
    const bool learns_ici = learns && engine.config().most_terms > 1;
    return {.has_strays = has_strays,
            .may_be_lines = has_check && learns_ici,
            .may_be_fast = learns_ici && !engine.needs_tracking() &&
                           (statistics.spread >= fast_spread || shape.symbols < short_run) &&
                           (has_check || statistics.least_noise() >= poor_noise),
            .may_be_lost = has_check && engine.needs_tracking() && shape.symbols > shape.known + 1};
}

} // namespace gr::fastfade
