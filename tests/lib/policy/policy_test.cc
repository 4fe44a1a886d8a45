// SPDX-License-Identifier: GPL-3.0-or-later
// The policy with no signal at all: scripted passes in, starts and steps out.
#include "policy/policy.h"

#include <gtest/gtest.h>

#include <functional>
#include <utility>

namespace gr::fastfade {
namespace {
namespace policy {

using From = Start::From;
/// What the next pass of a trial shows, and in `verdict` what a decoder would make of it.
using Script = std::function<Pass(const Trial&)>;

struct History {
    std::vector<Trial> trials;
    std::vector<From> starts; ///< of those that made passes
    std::vector<Step> steps;
    std::vector<Fault> dropped;
    Outcome outcome;
    LinkHints link;
};

History play(const Situation& situation, const Script& script, Fault present = Fault::none)
{
    History history;
    std::vector<Trial>& trials = history.trials;
    while (const std::optional<Trial> next = next_trial(situation, trials)) {
        Trial& trial = trials.emplace_back(*next);
        if (trial.fault != Fault::none && trial.fault != present)
            continue;
        history.starts.push_back(trial.start.from);
        do {
            trial.passes.push_back(script(trial));
            const std::optional<Verdict> verdict = std::exchange(trial.passes.back().verdict, {});
            if (situation.has_check && is_worth_decoding(situation, trial))
                trial.passes.back().verdict = verdict;
        } while (history.steps.emplace_back(next_step(situation, trial)) != Step::stop);
        if (trial.fault != Fault::none && !keeps_correction(situation, trials))
            history.dropped.push_back(trial.fault);
    }
    history.outcome = outcome_of(trials);
    history.link = hints_after(situation, trials);
    return history;
}

const Situation frame{
    .effort = {10, 30}, .has_check = true, .rate = 0.5, .symbols = 40, .data_symbols = 36};
const Situation stream{.effort = {20, 1000}, .is_stream = true, .symbols = 64, .data_symbols = 64};

Pass coded(double information, int failures)
{
    return {.noise = 0.05,
            .snr_margin = 8,
            .spread = 0.05,
            .information = information,
            .verdict = Verdict{failures}};
}

Pass uncoded(double noise, double variance, double pilot_error)
{
    return {.noise = noise, .spread = 0.05, .cell_variance = variance, .pilot_error = pilot_error};
}

double count(const Trial& trial)
{
    return static_cast<double>(trial.passes.size());
}

TEST(Policy, StopsWhenTheCheckHolds)
{
    const History history = play(frame, [](const Trial&) { return coded(0.9, 0); });
    EXPECT_TRUE(history.outcome.passed);
    EXPECT_EQ(history.outcome.passes, 1);
    EXPECT_TRUE(history.link.was_easy);
    EXPECT_EQ(history.link.spread, 0.05);
}

TEST(Policy, DecodesOnlyLlrsThatMayHoldTheRate)
{
    const History history =
        play(frame, [](const Trial& trial) { return coded(0.2 + 0.1 * count(trial), 0); });
    EXPECT_EQ(history.outcome.passes, 4);
}

TEST(Policy, GivesUpOnStalledLlrsAndKeepsTheLinksDoppler)
{
    Situation situation = frame;
    situation.link.spread = 0.01;
    const History history = play(situation, [](const Trial&) { return coded(0.6, 1); });
    EXPECT_FALSE(history.outcome.passed);
    EXPECT_EQ(history.outcome.passes, 2);
    EXPECT_EQ(history.link.spread, 0.01);
}

TEST(Policy, GoesOnWhileManyChecksClear)
{
    const History history = play(frame, [](const Trial& trial) {
        return coded(0.6, 80 - 10 * static_cast<int>(count(trial)));
    });
    EXPECT_TRUE(history.outcome.passed);
    EXPECT_EQ(history.outcome.passes, 9);
}

TEST(Policy, GivesAHopelessTrackOnePass)
{
    const History history = play(frame, [](const Trial&) {
        Pass pass = coded(0.3, 1);
        pass.needs_tracking = true;
        pass.snr_margin = 1;
        return pass;
    });
    EXPECT_EQ(history.outcome.passes, 1);
}

TEST(Policy, SmoothsAndTracksInTurnWithinAnyEffort)
{
    const Script lost = [](const Trial&) {
        Pass pass = coded(0.7, 1);
        pass.needs_tracking = true;
        return pass;
    };
    const History history = play(frame, lost);
    EXPECT_EQ(history.steps[0], Step::track);
    EXPECT_EQ(history.steps[1], Step::refine);
    EXPECT_EQ(history.starts[1], From::all_modes);
    for (int total = 1; total < 20; ++total) {
        Situation situation = frame;
        situation.effort.total = total;
        EXPECT_LE(play(situation, lost).outcome.passes, total);
    }
}

TEST(Policy, GuessesFasterFadingUnlessThePilotsHaveGaps)
{
    for (const bool has_gaps : {false, true}) {
        const History history = play(frame, [&](const Trial& trial) {
            Pass pass = trial.start.spread > 0.9 ? coded(0.9, 0) : coded(0.3, 1);
            pass.spread = 0.3;
            pass.has_pilot_gaps = has_gaps;
            return pass;
        });
        EXPECT_EQ(history.outcome.passed, !has_gaps);
    }
}

TEST(Policy, StopsAnUncodedRunWhenItIsSteady)
{
    const History history = play(stream, [](const Trial&) { return uncoded(0.01, 0.02, 0.01); });
    EXPECT_EQ(history.starts, std::vector{From::pilots});
    EXPECT_LE(history.outcome.passes, 3);
}

TEST(Policy, FallsBackToTheFloorWhereThePilotsArePredictedWorse)
{
    for (const int total : {3, 5, 1000}) {
        Situation situation = stream;
        situation.effort.total = total;
        const History history = play(situation, [](const Trial& trial) {
            return uncoded(0.01, 0.1 / (1 + count(trial)), 0.01 * (1 + count(trial)));
        });
        EXPECT_EQ(history.starts, (std::vector{From::pilots, From::pilots}));
        EXPECT_EQ(history.trials.back().passes.size(), 1);
        EXPECT_LE(history.outcome.passes, total);
    }
}

TEST(Policy, ForgetsWhatItLearntWhenTheNoiseRises)
{
    Situation situation = stream;
    situation.can_resume = true;
    situation.link.noise = 0.01;
    const auto starts_with = [&](double noise) {
        return play(situation, [&](const Trial&) { return uncoded(noise, 0.02, noise); }).starts;
    };
    EXPECT_EQ(starts_with(0.012), std::vector{From::memory});
    EXPECT_EQ(starts_with(0.05), (std::vector{From::memory, From::pilots}));
}

TEST(Policy, KeepsACorrectionOnlyIfItHelps)
{
    const auto with_step = [](double noise) {
        const Script script = [=](const Trial& trial) {
            const double own = trial.fault == Fault::gain_step ? noise : 0.01;
            Pass pass = uncoded(own, own, own);
            pass.worst_noise = 1;
            return pass;
        };
        return play(stream, script, Fault::gain_step);
    };
    EXPECT_TRUE(with_step(0.005).dropped.empty());
    EXPECT_EQ(with_step(0.005).starts.size(), 2);
    EXPECT_EQ(with_step(0.02).dropped, std::vector{Fault::gain_step});
    EXPECT_EQ(with_step(0.02).starts.size(), 3); // the first result is made again
}

} // namespace policy
} // namespace
} // namespace gr::fastfade
