// SPDX-License-Identifier: GPL-3.0-or-later
// The Engine's first pass, from each kind of Start.
#include "dsp/stage_clock.h"
#include "engine/engine.h"

#include <cmath>

namespace gr::fastfade {
namespace {

/// Before anything is measured. A start that takes too little noise trusts its first estimate.
constexpr double guessed_noise = 0.1;

/// Steps of conjugate gradients. A later pass starts near the answer, and a thorough start wants
/// all that the pilots have.
constexpr Descent no_step{0};
constexpr Descent one_step{1};
constexpr Descent from_statistics{3};
constexpr Descent thorough{20};
constexpr Descent across_gaps{8}; ///< empty columns couple the modes

} // namespace

void Engine::first_pass(const Start& start)
{
    const InStage stage(Stage::estimate);
    d_start = start;
    d_received.restore();
    if (start.from == Start::From::memory) {
        for (int a = 0; a < d_received.antennas(); ++a)
            d_estimate.channels[a].column_noise = d_memory->column_noise[a];
    }
    if (start.from != Start::From::memory || start.measured != nullptr) {
        const DopplerLines doppler = start.from == Start::From::lines
                                         ? *d_found_lines
                                         : DopplerLines{0, start.spread, Spectrum::jakes};
        d_statistics.centre = doppler.centre;
        d_statistics.spread = doppler.spread;
        d_statistics.spectrum = doppler.spectrum;
        for (const AntennaRun& run : d_runs)
            run.channel.column_noise.assign(run.shape.columns(), 1.0F);
    }
    if (d_statistics.is_given()) {
        d_statistics.take_prior(d_received.gains());
        start_from_statistics(start.follows_phase);
    } else if (start.measured != nullptr) {
        start_from_measurement(*start.measured);
    } else if (start.from == Start::From::memory) {
        d_statistics.recall(d_memory->statistics);
        start_from_statistics(start.follows_phase);
    } else if (start.from == Start::From::guess) {
        d_statistics.noise.fill(guessed_noise);
        start_from_statistics(start.follows_phase);
    } else {
        start_from_pilots(start);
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
    d_passes = 0;
    d_was_decoded.clear();
}

void Engine::start_from_pilots(const Start& start)
{
    d_survey.survey(d_runs);
    if (start.from == Start::From::prefix)
        d_survey.drop_paths();
    d_statistics.seek_delays(d_survey.search(), d_received.antennas());
    d_received.shift_to(d_statistics.centre, NoiseLearner::least, d_ici);
    d_statistics.noise.fill(guessed_noise);
    d_learning_noise = std::numeric_limits<double>::infinity();
    clear_estimate();

    if (start.from == Start::From::head && d_received.shape().known > 0)
        d_anchors = {d_received.shape().known, 0};

    std::vector<AntennaRun> anchored;
    anchored.reserve(d_runs.size());
    for (const AntennaRun& run : d_runs)
        anchored.push_back(run.first(d_anchors.symbols));
    d_estimator.observe(anchored, d_statistics, 1);
    const bool is_aliased = learn_delays_from_pilots();
    const bool has_gaps = d_received.shape().has_gaps();
    if (has_gaps) { // they blur the sketch, until an estimate stands in for their cells
        estimate_from_pilots(anchored, 1, across_gaps);
        d_estimator.observe(anchored, d_statistics, 1);
        fit_delays(d_anchors.symbols, d_statistics.search().likely);
    }
    const bool fits = (needs_tracking() || !is_aliased) && repays_fit();
    if (fits)
        fit_delays(d_anchors.symbols, d_statistics.search().likely);
    const Descent descent = has_gaps ? across_gaps : one_step;
    if (needs_tracking()) {
        if (stride() > 1) { // which would multiply a carrier offset
            const RunShape& shape = d_received.shape();
            adopt({d_doppler.learn(observations(), d_statistics, shape, 0, shape.known).centre, 0});
            d_statistics.spread = start.spread;
        }
        estimate_from_pilots(anchored, 1, descent);
        track(start.follows_phase, true);
        return;
    }
    if (start.from == Start::From::lines) { // which the pilots may alias
        d_statistics.noise.fill(guessed_noise);
        start_from_statistics(start.follows_phase);
        return;
    }
    learn_from_pilots(anchored);
    const Descent least = fits || (has_noise_to_spare() && !has_gaps) ? no_step : descent;
    estimate_from_pilots(anchored, first_terms(), is_aliased ? thorough : least);

    constexpr int thorough_rounds = 4; // after which the profile has settled
    for (int round = 0; start.is_thorough && round < thorough_rounds; ++round) {
        d_estimator.observe(d_runs, d_statistics, 1); // pilots alone hardly show the higher terms
        fit_delays(d_anchors.symbols, d_statistics.search().likely);
        learn_from_pilots(d_runs);
        if (d_anchors.gap == 0) // else it is the likeliest already, and a wider one would alias
            d_statistics.spread = d_doppler.widen(observations(), d_statistics, d_received.shape());
        estimate_from_pilots(d_runs, d_statistics.terms_needed(), thorough);
    }
    equalise();
}

/// Whether to fit the sketch to the pilots at once. Fewer modes are estimated better, which saves
/// more passes than it costs, unless the run is short or would pass anyway.
bool Engine::repays_fit() const
{
    constexpr int long_run = 12;
    if (d_statistics.is_fitted() || d_received.shape().symbols < long_run)
        return false;
    return needs_tracking() ? stride() == 1 && d_start.from != Start::From::sketch
                            : d_start.code_rate > 0 && !has_noise_to_spare();
}

void Engine::start_from_measurement(const MeasuredChannel& measured)
{
    // The steps are cheap with one term observed, and sparse pilots need many.
    constexpr int most_steps = 10;
    constexpr double least_gain_per_pilot = 0.1; // nats
    const RunShape& shape = d_received.shape();
    d_statistics.seek_delays({measured.delays, measured.delays}, d_received.antennas());
    d_statistics.spread = measured.paths.doppler;
    d_statistics.noise.fill(measured.paths.noise_variance);
    d_learning_noise = guessed_noise; // poorer decisions make the channel look slower than it is
    clear_estimate();
    d_anchors = {shape.symbols, 0};
    for (int a = 0; a < d_received.antennas(); ++a)
        d_statistics.delays(a).adopt(measured.paths.delays, measured.paths.powers,
                                     static_cast<float>(d_statistics.noise[a]));
    d_estimator.observe(d_runs, d_statistics, 1);
    d_estimator.project(d_runs, d_statistics);
    estimate_from_pilots(d_runs, first_terms(),
                         {most_steps, least_gain_per_pilot * shape.pilots(shape.symbols)});
    equalise();
}

void Engine::start_from_statistics(bool follows_phase)
{
    constexpr double tolerated_rise = 3; // of the noise, while the decisions are still settling
    d_received.shift_to(d_statistics.centre, d_statistics.least_noise(), d_ici);
    clear_estimate();
    d_learning_noise = d_statistics.is_given() ? 0 : tolerated_rise * d_statistics.least_noise();
    if (needs_tracking()) {
        track(follows_phase, false);
        return;
    }
    const int terms = d_statistics.terms_needed();
    for (const AntennaRun& run : d_runs)
        std::ranges::fill(run.channel.ici_error, terms > 1 ? d_statistics.ici_power() : 0);
    d_estimator.observe(d_runs, d_statistics, terms);
    d_estimator.project(d_runs, d_statistics);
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
        const float factor = learner.sketch(observation, symbols);
        observation.scale_noise(factor);
        d_statistics.noise[a++] *= factor;
        if (!d_survey.paths().empty())
            learner.fit(observation, symbols, window);
        if (is_aliased)
            observation.project(learner.modes().basis, 1, 0, d_anchors.symbols);
    }
    return is_aliased;
}

void Engine::learn_from_pilots(AntennaRuns anchored)
{
    const RunShape& shape = d_received.shape();
    const int symbols = anchored[0].symbols;
    adopt(d_anchors.gap == 0 ? d_doppler.learn(observations(), d_statistics, shape, 0, symbols)
                             : d_doppler.learn_across_gaps(observations(), d_statistics, shape,
                                                           symbols, d_anchors.gap));
}

void Engine::estimate_from_pilots(AntennaRuns anchored, int terms, Descent descent)
{
    d_estimator.estimate(anchored, d_statistics, d_statistics.spread, terms, descent);
    for (int a = 0; a < std::ssize(anchored); ++a)
        set_noise(a, d_noise.before_decisions(anchored[a], d_ici, d_statistics.noise[a]));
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
