// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/run_worker.h"

#include "dsp/stage_clock.h"
#include "fec/error_rate.h"
#include "policy/pacer.h"
#include "receiver/frame_report.h"
#include "receiver/paper_pass.h"

namespace gr::fastfade {
namespace {

/// One start may take a third of the passes that a user allows.
Effort bounded(Effort usual, int max_iterations)
{
    if (max_iterations == 0)
        return usual;
    return {std::max(usual.per_start, max_iterations / 3), max_iterations};
}

Demand demand_of(const Job& job, const Decoder& decoder, int passes)
{
    double bits = 0;
    double cells = 0;
    for (const SymbolLayout* layout : job.layouts) {
        bits += static_cast<double>(layout->bit_count());
        cells += static_cast<double>(layout->data_columns().size());
    }
    const double rate = decoder.rate() > 0 ? decoder.rate() : 1;
    return {job.snr, cells > 0 ? rate * bits / cells : 1, job.run.cells.size(), passes};
}

} // namespace

bool is_engine(const std::string& method)
{
    return method == "auto" || method == "one-tap";
}

RunWorker::RunWorker(const Protocol& protocol, const ReceiverOptions& options)
    : d_options(options), d_may_be_idle(protocol.may_be_idle()), d_decoder(protocol.make_decoder())
{
}

Engine& RunWorker::engine_for(const Job& job)
{
    const FramePlan& plan = *job.run.plan;
    if (std::exchange(d_plan, &plan) != &plan) {
        EngineConfig config = prefix_config(plan.fft_len(), plan.usual_cp_len(),
                                            plan.begin_column(), plan.end_column());
        config.is_centred = true;
        config.ports = plan.ports();
        config.may_be_idle = d_may_be_idle;
        if (d_options.method == "one-tap")
            config.most_terms = 1;
        d_meter.reset();
        d_meter.emplace(d_engine.emplace(std::move(config)).config());
    }
    return *d_engine;
}

Task RunWorker::task_for(const Job& job, Effort effort)
{
    const CellRun& run = job.run;
    d_cp_lens.resize(job.layouts.size());
    for (int row = 0; row < std::ssize(d_cp_lens); ++row)
        d_cp_lens[row] = run.plan->cp_len(run.locate(row).second);
    const Run whole{job.layouts, run.cells, run.antennas, d_cp_lens, run.antenna_stride()};
    const int lead = std::min(job.lead, job.most_context);
    const int trail = std::min(job.trail, job.most_context);
    return {.run = whole.part(job.lead - lead, lead + job.own_end() - job.lead + trail),
            .effort = effort,
            .lead = lead,
            .trail = trail,
            .measured = job.measured ? &*job.measured : nullptr,
            .is_stream = run.plan->is_continuous()};
}

const Engine& RunWorker::receive(Job& job, Decoder& decoder, Effort effort)
{
    const InStage stage(Stage::decode);
    LinkState none;
    fastfade::receive(engine_for(job), task_for(job, effort), decoder, none);
    return *d_engine;
}

void RunWorker::sound(Job& job, Outcome outcome)
{
    const FramePlan& plan = *job.run.plan;
    RunChannel& channel = job.channel;
    if (is_engine(d_options.method))
        channel.take(*d_engine);
    else
        channel.take(d_detection, plan.fft_len(), plan.begin_column(), plan.end_column());
    channel.spread = d_detection.report.doppler_spread / plan.symbol_len();
    channel.is_sure = outcome.passed && d_decoder->has_check();
    // Without pilots to hold it, a tracker goes astray on its own decisions, and is sure of them.
    const bool has_code = d_decoder->rate() > 0 && d_decoder->rate() < 1;
    const bool may_be_astray = has_code && d_engine->needs_tracking();
    const bool has_decided = !d_detection.llrs.empty();
    channel.is_blind =
        has_decided && !channel.is_sure && !plan.is_continuous() &&
        (may_be_astray || expected_error_rate(d_detection.llrs) > most_reliable_error_rate);
}

void RunWorker::decode(Job& job)
{
    const InStage stage(Stage::decode);
    Engine& engine = engine_for(job);
    const RunDecoder::Needs needs = d_decoder->begin(job, engine);
    const Effort effort = bounded(needs.effort, d_options.max_iterations);
    const bool is_own = is_engine(d_options.method);
    const PassBudget budget(d_options.pacer.get(),
                            demand_of(job, *d_decoder, is_own ? effort.total : 1));

    d_detection.clear();
    Outcome outcome;
    if (!budget.is_shed()) {
        bool is_widened = false;
        do {
            const LinkState link = job.link;
            Task task = task_for(job, {effort.per_start, budget.passes()});
            task.is_shown = needs.is_shown;
            const Outcome step =
                is_own ? fastfade::receive(engine, task, *d_decoder, job.link)
                       : receive_by_paper(d_options.method, engine, task, *d_decoder, d_detection);
            outcome = {step.passed, outcome.passes + step.passes};
            // A few rows may tell too little of the channel's statistics.
            is_widened = !step.passed && std::exchange(job.most_context, INT_MAX) != INT_MAX;
            if (is_widened)
                job.link = link;
        } while (is_widened || d_decoder->go_on(job));
        budget.settle({outcome.passed && d_decoder->has_check(), outcome.passes});

        d_detection.report = d_meter->measure(engine);
        if (outcome.passed && !job.run.plan->is_continuous())
            job.link.spread = d_detection.report.doppler_spread; // the sharper figure
        if ((d_options.keep_view || d_options.sound) && is_own) {
            append_detection(engine, d_detection); // so that nothing changes but the response
            sharpen(engine, *d_decoder);
            d_detection.response.clear();
            append_response(engine, d_detection.response);
        }
        if (d_options.sound)
            sound(job, outcome);
    }
    RunReport report(job, d_options, budget.is_shed() ? nullptr : &engine, d_detection, outcome);
    d_decoder->finish(job, report);
}

} // namespace gr::fastfade
