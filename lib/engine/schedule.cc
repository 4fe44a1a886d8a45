// SPDX-License-Identifier: GPL-3.0-or-later
// What to try next, and when to give up. No other file decides that.
#include "engine/schedule.h"

#include "dsp/denormals.h"
#include "engine/report.h"
#include "engine/turbo_loop.h"

namespace gr::fastfade {

/// What is known of a run so far.
struct Signs {
    bool is_warm = false, is_cold = true, has_strays = false, may_be_fast = false,
         may_be_lost = false, is_worse = false;
};

namespace {

using enum Start::From;
constexpr double usual_spread = 0.025; ///< a tracker's guess: a car's, for 802.11p

struct Attempt {
    bool Signs::*when;
    Start::From from;
    double spread = 0;            ///< 0 is the experience's, with its phase noise
    Fault corrects = Fault::none; ///< and is made only if that is found
    bool flips_phase_noise = false;
};
/// In order, until one succeeds.
constexpr std::array<Attempt, 14> attempts{{
    {&Signs::is_warm, last_run},
    {&Signs::is_cold, pilots},
    {&Signs::is_cold, pilots, 0, Fault::coupled_noise},
    {&Signs::is_cold, pilots, 0, Fault::coupled_noise}, // now that the signal shows
    {&Signs::is_cold, pilots, 0, Fault::gain_step},
    {&Signs::is_cold, pilots, 0, Fault::late_window},
    {&Signs::has_strays, prefix}, // they may have been noise
    // Above fdT 0.5 the pilots alias the fading, and the ICI passes for noise.
    {&Signs::may_be_fast, guess, 0.6},
    {&Signs::may_be_fast, guess, 0.95},
    {&Signs::may_be_fast, guess, 1.5},
    // A tracker may have lost its lock.
    {&Signs::may_be_lost, pilots, 3 * usual_spread},
    {&Signs::may_be_lost, pilots, 0.6 * usual_spread, Fault::none, true},
    {&Signs::may_be_lost, pilots, 0.4 * usual_spread},
    {&Signs::is_worse, pilots}, // with no check, the last start's result is the run's
}};

} // namespace

class Schedule : public Signs
{
public:
    Engine& engine;
    const Task& task;
    Decoder& decoder;
    Experience& experience;

    Outcome outcome{};
    Start start{};
    double best_noise = 0; ///< of the starts so far
    bool is_over = false;

    Outcome run()
    {
        constexpr double locked_noise = 0.5; // of the received power
        engine.load(task.run, task.settled);
        is_warm = task.settled > 0 && experience.noise_variance > 0 && engine.can_resume();
        for (const Attempt& attempt : attempts)
            if (!is_over && outcome.passes < task.effort.total && this->*attempt.when &&
                (attempt.corrects == Fault::none || engine.correct(attempt.corrects)))
                make(attempt);
        experience.noise_variance = noise() < locked_noise ? noise_variance(engine) : 0;
        if (outcome.passed || !decoder.has_check()) {
            experience.spread = engine.statistics().spread;
            experience.has_phase_noise = start.follows_phase;
        }
        return outcome;
    }

    void make(const Attempt& attempt)
    {
        // A filter that is too slow loses more than one that is too fast.
        const double known = std::max(1.2 * experience.spread, 0.6 * usual_spread);
        start.from = attempt.from;
        start.spread = attempt.spread > 0      ? attempt.spread
                       : experience.spread > 0 ? known
                                               : usual_spread;
        start.is_thorough = !decoder.has_check();
        start.measured = task.measured;
        start.follows_phase = attempt.flips_phase_noise
                                  ? !experience.has_phase_noise
                                  : attempt.spread == 0 && experience.has_phase_noise;
        constexpr double ample = 0.2; // 7 dB under the noise at which the cells are full (Shannon)
        const int bits = task.run.layouts.back()->constellation().bits();
        start.ample_noise = decoder.rate() > 0 ? ample / (std::exp2(decoder.rate() * bits) - 1) : 0;
        const TurboLoop::End end =
            TurboLoop(engine, decoder)
                .run(start, std::min(task.effort.per_start, task.effort.total - outcome.passes));
        outcome = {end.verdict.failures == 0, outcome.passes + end.passes};
        is_over = outcome.passed || end.verdict.is_final;
        if (!is_over)
            judge(attempt, end);
    }

    /// Where no check says how a start went, its noise does.
    void judge(const Attempt& attempt, const TurboLoop::End& end)
    {
        constexpr double lost_lock = 2.5;    // times the last run's noise
        constexpr double clear_gain = 0.4;   // times the best start's
        constexpr double fast_spread = 0.15; // fading above fdT 0.5 aliases to this, or more
        constexpr int short_run = 6;         // symbols: fewer do not show their spread
        constexpr double poor_noise = 0.2;   // of the received power
        constexpr unsigned runs_per_try = 8; // a poor stream may just be noisy: try two of so many
        constexpr double locked =
            0.65; // bits in an LLR: most decisions are right, and so is the model
        const bool is_coded = decoder.has_check();
        is_worse = !is_coded && best_noise > 0 && (attempt.from == guess || noise() > best_noise);
        if (attempt.from == last_run) {
            is_over = !is_coded && noise_variance(engine) < lost_lock * experience.noise_variance;
        } else if (attempt.from == guess) {
            is_over = !is_coded && noise() < clear_gain * best_noise;
            experience.poor_runs *= is_over ? 0 : 1;
            may_be_fast = end.information < locked;
        } else if (attempt.corrects != Fault::none && noise() > best_noise) {
            engine.drop_correction(attempt.corrects);
        } else if (attempt.when == &Signs::is_cold) {
            best_noise = noise();
            const RunShape& shape = engine.received().shape();
            has_strays = is_coded && !end.is_hopeless && end.information < locked &&
                         task.measured == nullptr && engine.has_stray_paths();
            may_be_lost = is_coded && !end.is_hopeless && engine.needs_tracking() &&
                          shape.symbols > shape.known + 1;
            may_be_fast =
                engine.can_guess_spread() && task.measured == nullptr &&
                (engine.statistics().spread >= fast_spread || shape.symbols < short_run) &&
                (is_coded || (noise() >= poor_noise && experience.poor_runs++ % runs_per_try < 2));
        }
    }

    double noise() const { return engine.statistics().least_noise(); }
};

Outcome receive(Engine& engine, const Task& task, Decoder& decoder, Experience& experience)
{
    const FlushDenormals flush;
    return Schedule{{}, engine, task, decoder, experience}.run();
}

} // namespace gr::fastfade
