// SPDX-License-Identifier: GPL-3.0-or-later
// The Engine's first pass, from each kind of Start.
#include "dsp/stage_clock.h"
#include "engine/engine.h"

#include <cmath>

namespace gr::fastfade {
namespace {

/// Before anything is measured. A start that takes too little noise trusts its first estimate.
constexpr double guessed_noise = 0.1;

/// Steps of conjugate gradients. A later pass starts near the answer.
constexpr Descent no_step{0};
constexpr Descent one_step{1};
constexpr Descent from_statistics{3};
constexpr Descent across_gaps{8}; ///< empty columns couple the modes

/// Rounds of learning from the pilots alone, at the most: the profile has then settled.
constexpr int settling_rounds = 4;

std::vector<AntennaRun> first_of(AntennaRuns runs, int symbols)
{
    std::vector<AntennaRun> parts;
    parts.reserve(runs.size());
    for (const AntennaRun& run : runs)
        parts.push_back(run.first(symbols));
    return parts;
}

} // namespace

void Engine::first_pass(const Start& start)
{
    const InStage stage(Stage::estimate);
    d_start = start;
    d_received.restore();
    const DopplerLines doppler = start.from == Start::From::lines
                                     ? *d_found_lines
                                     : DopplerLines{0, start.spread, Spectrum::jakes};
    d_statistics.centre = doppler.centre;
    d_statistics.spread = doppler.spread;
    d_statistics.spectrum = doppler.spectrum;
    d_statistics.noise.fill(guessed_noise);
    for (const AntennaRun& run : d_runs)
        run.channel.column_noise.assign(run.shape.columns(), 1.0F);

    if (d_statistics.is_given()) {
        d_statistics.take_prior(d_received.gains());
        start_from_statistics();
    } else if (start.from == Start::From::memory) {
        d_statistics.recall(d_memory->statistics);
        for (int a = 0; a < d_received.antennas(); ++a)
            d_estimate.channels[a].column_noise = d_memory->column_noise[a];
        start_from_statistics();
    } else if (start.from == Start::From::guess) {
        start_from_statistics();
    } else if (d_measured != nullptr && !pilots_resolve(d_config.delays)) {
        start_from_measurement();
    } else {
        start_from_pilots();
    }
}

/// Nothing is known of the channel, or of the data.
void Engine::clear_estimate()
{
    const RunShape& shape = d_received.shape();
    Detector::forget(shape, d_estimate.cells);
    for (int a = 0; const AntennaRun& run : d_runs) {
        SoftChannel& channel = run.channel;
        channel.terms = 1;
        channel.response[0].reset(shape.symbols, d_statistics.segments().row_length(shape.fft_len));
        channel.residual.reshape(shape.symbols, shape.fft_len);
        std::copy_n(run.received.data(), run.received.size(), channel.residual.data());
        channel.diagonal_error.assign(shape.symbols, {1, 1});
        channel.ici_error.assign(shape.symbols, 0.0F);
        set_noise(a, d_statistics.noise[a]);
        ++a;
    }
    d_anchors = find_anchors(shape, d_statistics.unknowns());
    d_estimate.cells.are_anchored = !needs_tracking();
    d_statistics.least_state = has_pilot_gaps() ? 4 : 3; // a gap needs the third derivative too
    d_passes = 0;
    d_was_decoded.clear();
}

/// Whether half the symbols that have pilots tell all these delays apart, with some to spare for
/// measuring the noise. They then need no measurement, which may have missed a path.
bool Engine::pilots_resolve(DelayWindow delays) const
{
    constexpr double usable_share = 0.85; // as DelaySurvey takes it
    const RunShape& shape = d_received.shape();
    const double taps = delays.width() * shape.width() * shape.ports / shape.fft_len;
    int balance = 0;
    for (const SymbolLayout* layout : shape.layouts)
        if (const auto pilots = static_cast<double>(layout->pilot_columns().size()); pilots > 0)
            balance += usable_share * pilots > taps ? 1 : -1;
    return balance >= 0;
}

void Engine::start_from_pilots()
{
    const RunShape& shape = d_received.shape();
    d_survey.survey(d_runs);
    if (d_start.from == Start::From::prefix)
        d_survey.drop_paths();
    d_statistics.seek_delays(d_survey.search(), d_received.antennas());
    d_received.shift_to(d_statistics.centre, NoiseLearner::least, d_ici);
    d_learning_noise = std::numeric_limits<double>::infinity();
    clear_estimate();
    if (d_start.from == Start::From::head && shape.known > 0)
        d_anchors = {shape.known, 0};

    const std::vector<AntennaRun> anchored = first_of(d_runs, d_anchors.symbols);
    d_estimator.observe(anchored, d_statistics, 1);
    const bool is_aliased = learn_delays_from_pilots();
    const bool has_gaps = shape.has_gaps();
    if (has_gaps) { // they blur the modes' powers, until an estimate stands in for their cells
        estimate_from_pilots(anchored, 1, across_gaps);
        d_estimator.observe(anchored, d_statistics, 1);
        fit_delays(d_anchors.symbols, d_statistics.search().likely);
    }
    const bool fits = (needs_tracking() || !is_aliased) && repays_fit();
    if (fits)
        fit_delays(d_anchors.symbols, d_statistics.search().likely);
    const Descent descent = has_gaps ? across_gaps : one_step;
    if (needs_tracking())
        return start_tracking(anchored, descent);
    if (d_start.from == Start::From::lines) { // which the pilots may alias
        d_statistics.noise.fill(guessed_noise);
        return start_from_statistics();
    }
    if (has_pilot_gaps())
        return start_across_gaps();
    adopt(d_doppler.learn(observations(), d_statistics, shape, 0, shape.symbols));
    const bool is_rough = fits || (has_noise_to_spare() && !has_gaps);
    estimate_from_pilots(d_runs, first_terms(),
                         is_aliased ? full_descent()
                         : is_rough ? no_step
                                    : descent);
    // Cells that are shown should be right even where a code would bear their errors.
    settle_on_pilots(d_start.is_thorough ? settling_rounds : (d_start.may_be_rough ? 0 : 1));
    equalise();
}

void Engine::start_tracking(AntennaRuns anchored, Descent descent)
{
    if (stride() > 1) { // which would multiply a carrier offset
        const RunShape& shape = d_received.shape();
        adopt({d_doppler.learn(observations(), d_statistics, shape, 0, shape.known).centre, 0});
        d_statistics.spread = d_start.spread;
    }
    estimate_from_pilots(anchored, 1, descent);
    track(true);
}

/// A first observation errs by a share of the signal, which differs from one pattern of pilots to
/// the next, and so looks like fading. The Doppler is therefore learnt only after an estimate with
/// the widest spectrum that the pilots can follow.
void Engine::start_across_gaps()
{
    // At the ends of the widest band lie the aliases of a slow channel, which would take its power.
    constexpr double clear_of_aliases = 0.7;
    d_statistics.spread = clear_of_aliases * d_anchors.most_spread();
    d_statistics.spectrum = Spectrum::jakes;
    estimate_from_pilots(d_runs, 1, full_descent());
    settle_on_pilots(settling_rounds);
    equalise();
}

/// Learns the statistics again, now that an estimate takes the aliases and the noise out of the
/// observation, until the noise stays as it is.
void Engine::settle_on_pilots(int most_rounds)
{
    const double least_change = d_start.is_thorough ? 0.2 : 0.5; // a code bears a rougher start
    for (int round = 0; round < most_rounds; ++round) {
        const double noise = d_statistics.least_noise();
        d_estimator.observe(d_runs, d_statistics, 1); // pilots alone hardly show the higher terms
        fit_delays(d_anchors.symbols, d_statistics.search().likely);
        learn_doppler_from_pilots(round == 0);
        estimate_from_pilots(d_runs, first_terms(), full_descent());
        if (std::abs(d_statistics.least_noise() - noise) < least_change * noise)
            return;
    }
}

/// All that the pilots have.
Descent Engine::full_descent() const
{
    constexpr int most_steps = 20;
    constexpr double least_gain_per_pilot = 1e-3; // nats
    const RunShape& shape = d_received.shape();
    return {most_steps, least_gain_per_pilot * shape.pilots(shape.symbols)};
}

/// Whether to fit a delay profile to the pilots at once. Fewer modes are estimated better, which
/// saves more passes than it costs, unless the run is short or would pass anyway.
bool Engine::repays_fit() const
{
    constexpr int long_run = 12;
    if (d_statistics.is_fitted() || d_received.shape().symbols < long_run)
        return false;
    return needs_tracking() ? stride() == 1 && d_start.from != Start::From::all_modes
                            : has_pilot_gaps() || (d_start.code_rate > 0 && !has_noise_to_spare());
}

void Engine::start_from_measurement()
{
    // The steps are cheap with one term observed, and sparse pilots need many.
    constexpr int most_steps = 10;
    constexpr double least_gain_per_pilot = 0.1; // nats
    const RunShape& shape = d_received.shape();
    const auto& [paths, delays] = *d_measured;
    d_statistics.seek_delays({delays, delays}, d_received.antennas());
    d_statistics.noise.fill(paths.noise_variance);
    clear_estimate();
    for (int a = 0; a < d_received.antennas(); ++a)
        d_statistics.delays(a).adopt(paths.delays, paths.powers,
                                     static_cast<float>(d_statistics.noise[a]));
    // Poorer decisions make the channel look slower than it is.
    d_learning_noise = has_pilot_gaps() || needs_tracking() || d_start.is_thorough
                           ? std::numeric_limits<double>::infinity()
                           : guessed_noise;

    const std::vector<AntennaRun> anchored = first_of(d_runs, d_anchors.symbols);
    const Descent descent{most_steps, least_gain_per_pilot * shape.pilots(d_anchors.symbols)};
    d_estimator.observe(anchored, d_statistics, 1);
    d_estimator.project(anchored, d_statistics);
    if (needs_tracking())
        return start_tracking(anchored, descent);
    if (has_pilot_gaps())
        return start_across_gaps();
    d_statistics.spread = paths.doppler;
    estimate_from_pilots(d_runs, first_terms(), descent);
    settle_on_pilots(d_start.is_thorough ? settling_rounds : 0);
    equalise();
}

void Engine::start_from_statistics()
{
    constexpr double tolerated_rise = 3; // of the noise, while the decisions are still settling
    d_received.shift_to(d_statistics.centre, d_statistics.least_noise(), d_ici);
    clear_estimate();
    d_learning_noise = d_statistics.is_given() ? 0 : tolerated_rise * d_statistics.least_noise();
    if (needs_tracking())
        return track(false);
    const int terms = d_statistics.terms_needed();
    const bool learns = has_pilot_gaps() && !d_statistics.is_given();
    for (const AntennaRun& run : d_runs)
        std::ranges::fill(run.channel.ici_error, terms > 1 ? d_statistics.ici_power() : 0);
    d_estimator.observe(d_runs, d_statistics, learns ? 1 : terms);
    d_estimator.project(d_runs, d_statistics);
    if (learns)
        return start_across_gaps();
    d_estimator.estimate(d_runs, d_statistics, d_statistics.spread, terms, from_statistics);
    equalise();
}

bool Engine::learn_delays_from_pilots()
{
    const RunShape& shape = d_received.shape();
    const DelayWindow window = d_statistics.search().likely;
    const auto resolves = [&](int n) {
        return static_cast<double>(shape.layouts[n]->pilot_columns().size()) * shape.fft_len >
               window.width() * shape.width() * shape.ports;
    };
    int dense = d_anchors.symbols;
    while (dense > 0 && !resolves(dense - 1))
        --dense;
    // Where a preamble alone tells the delays apart, the later pilots would only add their aliases.
    const bool is_aliased = dense > 0 && dense < d_anchors.symbols && d_anchors.gap == 0;
    const int symbols = is_aliased ? dense : d_anchors.symbols;
    for (int a = 0; ModeObservation & observation : d_estimator.observations()) {
        DelayLearner& learner = d_statistics.delays(a);
        const float factor = learner.measure_powers(observation, symbols);
        observation.scale_noise(factor);
        d_statistics.noise[a++] *= factor;
        if (!d_survey.paths().empty())
            learner.fit(observation, symbols, window);
        if (is_aliased)
            observation.project(learner.modes().basis, 1, 0, d_anchors.symbols);
    }
    return is_aliased;
}

void Engine::learn_doppler_from_pilots(bool is_first)
{
    const RunShape& shape = d_received.shape();
    if (has_pilot_gaps()) {
        const DopplerLines found = d_doppler.search(d_estimator.observations(), d_statistics, shape,
                                                    d_anchors.most_spread(), is_first);
        d_statistics.spread = found.spread;
        d_statistics.spectrum = found.spectrum;
        move_centre(found.centre);
        return;
    }
    adopt(d_doppler.learn(observations(), d_statistics, shape, 0, shape.symbols));
    d_statistics.spread =
        d_doppler.adjust(observations(), d_statistics, shape, ArModelTable::most_spread, false);
}

void Engine::estimate_from_pilots(AntennaRuns anchored, int terms, Descent descent)
{
    d_estimator.estimate(anchored, d_statistics, d_statistics.spread, terms, descent);
    for (int a = 0; a < std::ssize(anchored); ++a)
        d_statistics.noise[a] = d_noise.before_decisions(anchored[a], d_ici, d_statistics.noise[a]);
}

double Engine::snr_margin(double code_rate, double ici_power) const
{
    const int bits = d_received.shape().layouts.back()->constellation().bits();
    const double least_snr = std::exp2(code_rate * bits) - 1; // Shannon's
    return least_snr > 0 ? 1 / (least_snr * std::max(d_statistics.least_noise(), ici_power)) : 0;
}

int Engine::first_terms() const
{
    constexpr double unseen_ici = 0.1; // pilots alone leave more of the ICI than this unexplained
    if (has_noise_to_spare(d_statistics.ici_power())) // the code bears it as noise
        return 1;
    return d_start.is_thorough
               ? d_statistics.terms_needed()
               : d_statistics.ar_models().terms_needed(d_statistics.spread,
                                                       unseen_ici * d_statistics.ici_power(),
                                                       d_statistics.terms_needed());
}

} // namespace gr::fastfade
