// SPDX-License-Identifier: GPL-3.0-or-later
// Makes the passes that the policy asks for, and tells it what they showed.
#include "policy/schedule.h"

#include "dsp/denormals.h"
#include "engine/detect/information.h"

namespace gr::fastfade {
namespace {

Situation situation_of(Engine& engine, const Task& task, const Decoder& decoder,
                       const LinkHints& link)
{
    const RunShape& shape = engine.received().shape();
    return {.effort = task.effort,
            .has_check = decoder.has_check(),
            .rate = decoder.rate(),
            .is_shown = task.is_shown,
            .is_given = engine.statistics().is_given(),
            .is_measured = task.measured != nullptr,
            .is_stream = task.is_stream,
            .can_resume = engine.can_resume(),
            .models_ici = engine.config().most_terms > 1,
            .symbols = shape.symbols,
            .data_symbols = shape.symbols - shape.known,
            .link = link};
}

Pass last_pass_of(const Engine& engine, double rate)
{
    return {.noise = engine.statistics().least_noise(),
            .snr_margin = engine.snr_margin(rate),
            .spread = engine.statistics().spread,
            .needs_tracking = engine.needs_tracking(),
            .has_pilot_gaps = engine.has_pilot_gaps(),
            .has_stray_paths = engine.has_stray_paths()};
}

double worst_noise(const Engine& engine)
{
    float worst = 0;
    for (const AntennaRun& run : engine.runs())
        for (int n = 0; n < run.symbols; ++n)
            worst = std::max(worst, run.channel.is_lost(n) ? 0 : run.channel.symbol_noise[n]);
    return worst;
}

void refine_without_check(Engine& engine, const Situation& situation, Trial& trial)
{
    for (;; engine.refine()) {
        Pass& pass = trial.passes.emplace_back(last_pass_of(engine, 0));
        pass.worst_noise = worst_noise(engine);
        pass.pilot_error = engine.held_out_error();
        pass.cell_variance = engine.soften({});
        if (next_step(situation, trial) == Step::stop)
            return;
    }
}

void refine_with_check(Engine& engine, Decoder& decoder, const Situation& situation, Trial& trial)
{
    std::vector<float> extrinsic;
    std::vector<bool> is_decoded;
    for (;;) {
        Pass& pass = trial.passes.emplace_back(last_pass_of(engine, situation.rate));
        const std::span<const float> llrs = engine.llrs();
        pass.information = mutual_information(llrs);
        extrinsic.clear();
        is_decoded.clear();
        if (is_worth_decoding(situation, trial)) {
            pass.verdict = decoder.decode(llrs);
            decoder.mark_decoded(is_decoded);
            pass.decoded_share = static_cast<double>(std::ranges::count(is_decoded, true)) /
                                 engine.received().shape().own_symbols();
        }
        const Step step = next_step(situation, trial);
        if (step == Step::stop)
            return;
        if (pass.verdict)
            decoder.feed_back(llrs, extrinsic);
        if (step == Step::redetect) {
            engine.redetect(extrinsic, is_decoded);
            continue;
        }
        engine.soften(extrinsic, is_decoded);
        if (step == Step::track)
            engine.track();
        else
            engine.refine();
    }
}

} // namespace

Outcome receive(Engine& engine, const Task& task, Decoder& decoder, LinkState& link)
{
    const FlushDenormals flush;
    engine.load(task.run, task.lead, task.trail, task.measured, link.memory);
    const Situation situation = situation_of(engine, task, decoder, link);
    std::vector<Trial> trials;
    while (std::optional<Trial> next = next_trial(situation, trials)) {
        Trial& trial = trials.emplace_back(std::move(*next));
        if (trial.fault != Fault::none && !engine.correct(trial.fault))
            continue;
        do // under a strong interferer no later pass would gain anything
            engine.first_pass(trial.start);
        while (engine.is_swamped() && engine.correct(Fault::coupled_noise));
        if (situation.has_check)
            refine_with_check(engine, decoder, situation, trial);
        else
            refine_without_check(engine, situation, trial);
        if (!keeps_correction(situation, trials))
            engine.drop_correction(trial.fault);
    }
    link = {hints_after(situation, trials),
            task.is_stream ? std::make_shared<const StreamMemory>(engine.memory()) : nullptr};
    return outcome_of(trials);
}

void sharpen(Engine& engine, Decoder& decoder)
{
    const FlushDenormals flush;
    std::vector<float> extrinsic;
    if (decoder.has_check())
        decoder.feed_back(engine.llrs(), extrinsic);
    engine.soften(extrinsic);
    engine.sharpen();
}

} // namespace gr::fastfade
