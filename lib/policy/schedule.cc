// SPDX-License-Identifier: GPL-3.0-or-later
// Which start to try next, and when to give up, for frames, streams and DVB-T alike.
#include "policy/schedule.h"

#include "dsp/denormals.h"
#include "engine/report.h"
#include "policy/symptoms.h"

namespace gr::fastfade {

struct Signs : Symptoms {
    bool is_warm = false, is_still = false, is_cold = true, is_worse = false;
};

namespace {

using enum Start::From;
constexpr double usual_spread = 0.025; ///< a tracker's guess: a car's, for 802.11p
constexpr double still_spread = 0.002; ///< a stride then turns a path by under 8 degrees

struct Attempt {
    bool Signs::*when;
    Start::From from;
    double spread = 0;            ///< 0 is the link's, with its phase noise
    Fault corrects = Fault::none; ///< and is made only if that is found
    bool flips_phase_noise = false;
};
/// In order, until one succeeds.
constexpr std::array<Attempt, 16> attempts{{
    {&Signs::is_warm, memory},
    {&Signs::is_still, head, 0.05}, // one cheap pass; the spread is per stride
    {&Signs::is_cold, pilots},
    {&Signs::is_cold, pilots, 0, Fault::coupled_noise},
    {&Signs::is_cold, pilots, 0, Fault::coupled_noise}, // now that the signal shows
    {&Signs::is_cold, pilots, 0, Fault::late_window},
    {&Signs::may_be_lines, lines, 0, Fault::doppler_lines},
    {&Signs::has_strays, prefix},
    {&Signs::may_be_fast, guess, 0.6},
    {&Signs::may_be_fast, guess, 0.95},
    {&Signs::may_be_fast, guess, 1.5},
    {&Signs::is_cold, pilots, 0, Fault::gain_step}, // which such fading can pass for
    {&Signs::may_be_lost, sketch, 3 * usual_spread},
    {&Signs::may_be_lost, sketch, 0.6 * usual_spread, Fault::none, true},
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
    LinkState& link;
    Outcome outcome{};
    Start start{};
    double best_noise = 0; ///< of the starts from the pilots
    bool is_over = false;

    Outcome run()
    {
        constexpr double locked_noise = 0.5; // of the received power
        engine.load(task.run, task.lead, task.trail, link.memory);
        is_warm = task.measured == nullptr && link.noise_variance > 0 && engine.can_resume();
        is_still = !task.is_stream && task.measured == nullptr && link.was_easy &&
                   link.spread < still_spread && !link.has_phase_noise && task.effort.total > 1;
        for (const Attempt& attempt : attempts)
            if (!is_over && outcome.passes < task.effort.total && this->*attempt.when &&
                (attempt.corrects == Fault::none || engine.correct(attempt.corrects)))
                make(attempt);
        link.noise_variance = noise() < locked_noise ? noise_variance(engine) : 0;
        if (task.is_stream)
            link.memory = std::make_shared<const StreamMemory>(engine.memory());
        link.was_easy = outcome.passed && outcome.passes == 1 && engine.has_noise_to_spare();
        if (outcome.passed || !decoder.has_check()) {
            link.spread = engine.statistics().spread;
            link.has_phase_noise = start.follows_phase;
        }
        return outcome;
    }

    void make(const Attempt& attempt)
    {
        // A filter that is too slow loses more than one that is too fast.
        const double known = std::max(1.2 * link.spread, 0.6 * usual_spread);
        const double expected = link.spread > 0 ? known : usual_spread;
        start = {.from = attempt.from,
                 .spread = attempt.spread > 0 ? attempt.spread : expected,
                 .is_thorough = !decoder.has_check(),
                 .code_rate = task.effort.total > 1 ? decoder.rate() : 0,
                 .may_be_rough = !task.is_shown,
                 .follows_phase =
                     link.has_phase_noise ? attempt.spread == 0 : attempt.flips_phase_noise,
                 .measured = task.measured};
        do // under a strong interferer no later pass would gain anything
            engine.first_pass(start);
        while (engine.is_swamped() && engine.correct(Fault::coupled_noise));
        const int passes = std::min(task.effort.per_start, task.effort.total - outcome.passes);
        const TurboLoop::End end =
            TurboLoop(engine, decoder).run(attempt.from == head ? 1 : passes);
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
        constexpr unsigned runs_per_try = 8; // a poor stream may just be noisy: try two of so many
        const bool is_coded = decoder.has_check();
        is_worse = !is_coded && best_noise > 0 && (attempt.from == guess || noise() > best_noise);
        if (attempt.from == memory) {
            is_over = !is_coded && noise_variance(engine) < lost_lock * link.noise_variance;
        } else if (attempt.from == guess) {
            is_over = !is_coded && noise() < clear_gain * best_noise;
            link.poor_runs *= is_over ? 0 : 1;
            may_be_fast = !is_locked(end);
        } else if (attempt.corrects != Fault::none &&
                   (attempt.from == lines || noise() > best_noise)) {
            engine.drop_correction(attempt.corrects);
        } else if (attempt.when == &Signs::is_cold) {
            best_noise = noise();
            static_cast<Symptoms&>(*this) = find_symptoms(engine, end, is_coded);
            may_be_fast = may_be_fast && (is_coded || link.poor_runs++ % runs_per_try < 2);
        }
    }

    double noise() const { return engine.statistics().least_noise(); }
};

Outcome receive(Engine& engine, const Task& task, Decoder& decoder, LinkState& link)
{
    const FlushDenormals flush;
    return Schedule{{}, engine, task, decoder, link}.run();
}

} // namespace gr::fastfade
