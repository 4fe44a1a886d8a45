// SPDX-License-Identifier: GPL-3.0-or-later
// What to try next, and when to give up. No other file decides that.
#include "engine/schedule.h"

#include "dsp/denormals.h"
#include "engine/convergence.h"
#include "engine/report.h"

#include <climits>

namespace gr::fastfade {
namespace {

using From = Start::From;

constexpr double usual_spread = 0.025; ///< a tracker's guess: a car's, for 802.11p
constexpr double fast_spread = 0.15;   ///< fading above fdT 0.5 aliases to this, or more
constexpr int short_run = 6;           ///< symbols: fewer do not show their spread
constexpr int tracked_passes = 4;      ///< refining mends a fade at once, and a lost lock never
// Without a check, the noise tells how a start went. Against the received power:
constexpr double poor_noise = 0.2;
constexpr double locked_noise = 0.5;
// Against the last run's noise, and against that of the start from the pilots:
constexpr double lost_lock = 2.5;
constexpr double clear_gain = 0.4;
/// A poor stream may just be noisy, so faster fading is tried in only two of this many runs.
constexpr unsigned poor_runs_per_try = 8;

enum class When : uint8_t { measured, warm, cold, fast, fast_uncoded, guessed_wrong, tracked };

struct Attempt {
    When when;
    From from;
    double spread = 0; ///< 0 is the experience's
    bool flips_phase_noise = false;
};

/// In order, until one succeeds.
constexpr std::array<Attempt, 13> attempts{{
    {When::measured, From::measurement},
    {When::warm, From::last_run},
    {When::cold, From::pilots},
    // Above fdT 0.5 the pilots alias the fading, and the ICI passes for noise.
    {When::fast, From::guess, 0.6},
    {When::fast, From::guess, 0.95},
    {When::fast_uncoded, From::guess, 1.5},
    {When::guessed_wrong, From::pilots},
    // A tracker may have lost its lock: go over it with what has been decoded, or guess anew.
    {When::tracked, From::last_pass},
    {When::tracked, From::pilots, 0.6 * usual_spread, true},
    {When::tracked, From::pilots, 3 * usual_spread},
    {When::tracked, From::last_pass},
    {When::tracked, From::pilots, 0.4 * usual_spread},
    {When::tracked, From::last_pass},
}};

} // namespace

class Schedule
{
public:
    Engine& engine;
    const Task& task;
    Decoder& decoder;
    Experience& experience;

    Outcome run()
    {
        const FlushDenormals flush;
        engine.load(task.run, task.settled);
        for (const Attempt& attempt : attempts)
            if (!is_over && outcome.passes < task.effort.total && applies(attempt.when))
                make(attempt);
        experience.noise_variance = noise() < locked_noise ? noise_variance(engine) : 0;
        if (outcome.passed || !decoder.has_check()) {
            experience.spread = engine.statistics().spread;
            experience.has_phase_noise = start.follows_phase;
        }
        return outcome;
    }

    bool applies(When when)
    {
        const bool is_coded = decoder.has_check();
        const RunShape& shape = engine.received().shape();
        switch (when) {
        case When::measured:
            return task.measured != nullptr;
        case When::warm:
            return task.settled > 0 && experience.noise_variance > 0 && engine.can_resume();
        case When::cold:
            return task.measured == nullptr;
        case When::fast:
            return may_be_fast;
        case When::fast_uncoded:
        case When::guessed_wrong:
            return may_be_fast && !is_coded;
        case When::tracked:
            return is_coded && engine.needs_tracking() && shape.symbols > shape.known + 1;
        }
        return false;
    }

    void make(const Attempt& attempt)
    {
        constexpr double spread_margin =
            1.2; // a filter that is too slow loses more than a fast one
        const double guess = experience.spread > 0
                                 ? std::max(spread_margin * experience.spread, 0.6 * usual_spread)
                                 : usual_spread;
        if (attempt.from != From::last_pass)
            start.follows_phase = attempt.flips_phase_noise
                                      ? !experience.has_phase_noise
                                      : attempt.spread == 0 && experience.has_phase_noise;
        start = {attempt.from, attempt.spread > 0 ? attempt.spread : guess, !decoder.has_check(),
                 start.follows_phase, task.measured};
        engine.first_pass(start);
        iterate();
        if (attempt.when == When::cold)
            judge_cold_start();
        else if (!decoder.has_check())
            is_over = attempt.when == When::warm
                          ? noise_variance(engine) < lost_lock * experience.noise_variance
                          : noise() < clear_gain * cold_noise;
        if (is_over && attempt.from == From::guess)
            experience.poor_runs = 0;
    }

    /// Refines, with the decoder in the loop, until its check holds or nothing changes any more.
    void iterate()
    {
        const bool is_coded = decoder.has_check();
        const int most = std::min({task.effort.per_start, task.effort.total - outcome.passes,
                                   is_coded && engine.needs_tracking() ? tracked_passes : INT_MAX});
        // Decisions that are sure at once may rest on statistics that are yet to be learnt.
        const int least = is_coded || engine.statistics().is_given() ? 1
                          : start.from == From::last_run             ? 2
                                                                     : 3;
        Convergence convergence(!is_coded);
        for (int pass = 1;; ++pass) {
            ++outcome.passes;
            Verdict verdict;
            extrinsic.clear();
            if (is_coded) {
                const std::span<const float> llrs = engine.llrs();
                verdict = decoder.decode(llrs);
                outcome.passed = verdict.failures == 0;
                is_over = outcome.passed || verdict.is_final;
                if (is_over || pass == most)
                    return;
                decoder.feed_back(llrs, extrinsic);
            }
            const double variance = engine.soften(extrinsic);
            const bool is_steady = convergence.is_steady(variance, noise(), verdict.failures);
            if (pass == most || (is_steady && pass >= least))
                return;
            engine.refine();
        }
    }

    void judge_cold_start()
    {
        cold_noise = noise();
        const Statistics& statistics = engine.statistics();
        may_be_fast =
            !statistics.is_given() && !engine.needs_tracking() && engine.config().most_terms > 1 &&
            (statistics.spread >= fast_spread || task.run.symbols() < short_run) &&
            (decoder.has_check() ||
             (cold_noise >= poor_noise && experience.poor_runs++ % poor_runs_per_try < 2));
    }

    double noise() const { return engine.statistics().least_noise(); }

    Outcome outcome{};
    bool is_over = false;
    bool may_be_fast = false;
    double cold_noise = 0;
    Start start{};
    std::vector<float> extrinsic{};
};

Outcome receive(Engine& engine, const Task& task, Decoder& decoder, Experience& experience)
{
    return Schedule{engine, task, decoder, experience}.run();
}

Outcome receive(Engine& engine, const Task& task)
{
    NoCode no_code;
    Experience none;
    return receive(engine, task, no_code, none);
}

} // namespace gr::fastfade
