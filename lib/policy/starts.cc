// SPDX-License-Identifier: GPL-3.0-or-later
// The policy between trials: which start to try next, and whose result stands.
#include "policy/policy.h"

#include <algorithm>
#include <array>

namespace gr::fastfade {
namespace {

using enum Start::From;
constexpr double usual_spread = 0.025; ///< a tracker's guess: a car's, for 802.11p

/// What speaks for a start.
struct Signs {
    bool always = true;
    bool is_warm = false;          ///< the stream was locked
    bool is_still = false;         ///< an earlier frame was still and easy
    bool has_strays = false;       ///< the paths that were found outside the prefix may be noise
    bool may_be_lines = false;     ///< the paths may have a Doppler line each
    bool may_be_fast = false;      ///< above fdT 0.5 the pilots alias the fading
    bool may_have_stepped = false; ///< the gain may have, since some symbol fits badly
    bool may_be_lost = false;      ///< a tracker may have lost its lock
};

struct Option {
    bool Signs::*when;
    Start::From from;
    double spread = 0; ///< 0 is the link's, with its phase noise
    Fault fault = Fault::none;
    bool flips_phase_noise = false;
};
/// In order, until one succeeds.
constexpr auto options = std::to_array<Option>({
    {&Signs::is_warm, memory},
    {&Signs::is_still, head, 0.05}, // one cheap pass; the spread is per stride
    {&Signs::always, pilots},
    {&Signs::always, pilots, 0, Fault::coupled_noise},
    {&Signs::always, pilots, 0, Fault::late_window},
    {&Signs::may_be_lines, lines, 0, Fault::doppler_lines},
    {&Signs::has_strays, prefix},
    {&Signs::may_be_fast, guess, 0.6},
    {&Signs::may_be_fast, guess, 0.95},
    {&Signs::may_be_fast, guess, 1.5},
    {&Signs::may_have_stepped, pilots, 0, Fault::gain_step}, // which such fading can pass for
    {&Signs::may_be_lost, all_modes, 3 * usual_spread},
    {&Signs::may_be_lost, all_modes, 0.6 * usual_spread, Fault::none, true},
});
/// The number of the trial that makes an earlier one's result again.
constexpr int repeat = options.size();

const Trial& last_made(Trials trials)
{
    return *std::find_if(trials.rbegin(), trials.rend(),
                         [](const Trial& trial) { return !trial.passes.empty(); });
}

/// Without a check, lower noise alone may only mean that a wrong model has absorbed it.
bool is_better(const Situation& situation, const Trial& trial, const Trial& other,
               double factor = 1)
{
    const Pass& pass = trial.passes.back();
    const Pass& others = other.passes.back();
    return pass.noise <= factor * others.noise &&
           (situation.has_check || pass.cell_variance <= others.cell_variance);
}

/// The best of the plain starts from the pilots, each with more corrections than the last; or null.
const Trial* best_plain(const Situation& situation, Trials trials)
{
    const Trial* best = nullptr;
    for (const Trial& trial : trials)
        if (!trial.passes.empty() && trial.number != repeat &&
            options[trial.number].from == pilots &&
            (best == nullptr || is_better(situation, trial, *best)))
            best = &trial;
    return best;
}

/// Above fdT 0.5 the ICI passes for noise.
bool looks_fast(const Situation& situation, const Pass& pass)
{
    constexpr double fast_spread = 0.15; // faster fading aliases to this, or more
    constexpr int short_run = 6;         // symbols: fewer do not show their spread
    constexpr double poor_noise = 0.2;   // of the received power: the ICI at fdT 0.4
    return !situation.is_given && situation.models_ici && !pass.needs_tracking &&
           !pass.has_pilot_gaps && (pass.spread >= fast_spread || situation.symbols < short_run) &&
           (pass.noise >= poor_noise || (situation.has_check && !situation.is_measured));
}

Signs signs_of(const Situation& situation, Trials trials)
{
    constexpr double still_spread = 0.002;      // a stride then turns a path by under 8 degrees
    constexpr double locked_information = 0.65; // at which one bit in ten is wrong
    constexpr unsigned runs_per_try = 8; // a poor stream may just be noisy: try two of so many
    constexpr double ill_fit = 4; // times the usual noise: a step of 2 dB gives that from 20 dB on
    const LinkHints& link = situation.link;
    Signs signs{.is_warm = situation.can_resume && link.noise > 0,
                .is_still = !situation.is_stream && !situation.is_measured && link.was_easy &&
                            link.spread < still_spread && !link.has_phase_noise &&
                            situation.effort.total > 1};
    const Trial* const best = best_plain(situation, trials);
    if (best == nullptr)
        return signs;
    const Pass& pass = best->passes.back();
    const bool surveys = situation.has_check && !situation.is_given && !situation.is_measured;
    signs.has_strays = surveys && pass.has_stray_paths && pass.information < locked_information;
    signs.may_have_stepped = situation.has_check || pass.worst_noise > ill_fit * pass.noise;
    if (is_hopeless(situation, *best))
        return signs;
    const Trial& last = last_made(trials);
    const bool is_guess_locked =
        last.start.from == guess && last.passes.back().information >= locked_information;
    signs.may_be_lines = surveys && situation.models_ici && !pass.has_pilot_gaps;
    signs.may_be_fast = looks_fast(situation, pass) && !is_guess_locked &&
                        (situation.has_check || link.poor_runs % runs_per_try < 2);
    signs.may_be_lost = situation.has_check && pass.needs_tracking && situation.data_symbols > 1;
    return signs;
}

/// Where no check says how a start went, its noise does.
bool has_succeeded(const Situation& situation, Trials trials)
{
    constexpr double lost_lock = 2.5;  // times the earlier run's noise
    constexpr double clear_gain = 0.4; // times the best start's
    const Trial& trial = last_made(trials);
    const Pass& pass = trial.passes.back();
    if (situation.has_check)
        return pass.verdict->failures == 0 || pass.verdict->is_final;
    if (trial.start.from == memory)
        return pass.noise < lost_lock * situation.link.noise && !has_sunk(trial);
    return trial.start.from == guess &&
           is_better(situation, trial, *best_plain(situation, trials), clear_gain);
}

Start start_for(const Situation& situation, const Option& option)
{
    const LinkHints& link = situation.link;
    // A filter that is too slow loses more than one that is too fast.
    const double expected =
        link.spread > 0 ? std::max(1.2 * link.spread, 0.6 * usual_spread) : usual_spread;
    return {.from = option.from,
            .spread = option.spread > 0 ? option.spread : expected,
            .is_thorough = !situation.has_check,
            .code_rate = situation.effort.total > 1 ? situation.rate : 0,
            .may_be_rough = !situation.is_shown,
            .follows_phase = link.has_phase_noise ? option.spread == 0 : option.flips_phase_noise};
}

/// With no check, the last pass is the result. So the best start is made again if it was not the
/// last, and only as far as its first pass, the floor, if the later ones sank below that.
std::optional<Trial> fall_back(const Situation& situation, Trials trials, int passes_left)
{
    const Trial* const best = best_plain(situation, trials);
    if (best == nullptr)
        return Trial{repeat, start_for(situation, {&Signs::always, pilots}), Fault::none, 1};
    if (best == &last_made(trials) && !has_sunk(*best))
        return std::nullopt;
    const int passes = has_sunk(*best) ? 1 : static_cast<int>(best->passes.size());
    return Trial{repeat, best->start, Fault::none, std::min(passes, passes_left)};
}

} // namespace

bool keeps_correction(const Situation& situation, Trials trials)
{
    return best_plain(situation, trials) == &trials.back() ||
           (situation.has_check && has_succeeded(situation, trials));
}

std::optional<Trial> next_trial(const Situation& situation, Trials trials)
{
    const int passes_left = situation.effort.total - outcome_of(trials).passes;
    if (!trials.empty() &&
        (passes_left <= 0 || trials.back().number == repeat || has_succeeded(situation, trials)))
        return std::nullopt;
    // Without a check, one pass is kept for the floor.
    const int usable = passes_left - (situation.has_check ? 0 : 1);
    const Signs signs = signs_of(situation, trials);
    for (int number = trials.empty() ? 0 : trials.back().number + 1; number < repeat; ++number) {
        const Option& option = options[number];
        if (signs.*option.when && (usable > 0 || trials.empty()))
            return Trial{
                number, start_for(situation, option), option.fault,
                std::clamp(usable, 1, option.from == head ? 1 : situation.effort.per_start)};
    }
    return situation.has_check ? std::nullopt : fall_back(situation, trials, passes_left);
}

Outcome outcome_of(Trials trials)
{
    Outcome outcome;
    for (const Trial& trial : trials) {
        for (const Pass& pass : trial.passes) {
            ++outcome.passes;
            outcome.passed = pass.verdict && pass.verdict->failures == 0;
        }
    }
    return outcome;
}

LinkHints hints_after(const Situation& situation, Trials trials)
{
    constexpr double locked_noise = 0.5; // of the received power
    const Outcome outcome = outcome_of(trials);
    const Trial& trial = last_made(trials);
    const Pass& pass = trial.passes.back();
    LinkHints link = situation.link;
    link.noise = pass.noise < locked_noise ? pass.noise : 0;
    link.was_easy = outcome.passed && outcome.passes == 1 && trial.start.may_be_rough &&
                    pass.snr_margin > spare_margin;
    if (outcome.passed || !situation.has_check) {
        link.spread = pass.spread;
        link.has_phase_noise = trial.start.follows_phase;
    }
    if (trial.start.from == guess)
        link.poor_runs = 0;
    else if (const Trial* const best = best_plain(situation, trials))
        link.poor_runs += looks_fast(situation, best->passes.back()) ? 1 : 0;
    return link;
}

} // namespace gr::fastfade
