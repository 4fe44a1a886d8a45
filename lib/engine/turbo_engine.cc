// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/turbo_engine.h"

#include "dsp/elementwise.h"

#include <cmath>
#include <utility>

namespace gr::fastfade {
namespace {

constexpr double learnt_skirt = 0.04; ///< see MotionTable
/// Steps of conjugate gradients. A later pass starts near the answer.
constexpr int resuming_steps = 3;
constexpr int refining_steps = 1;

Segments choose_segments(const TurboConfig& config)
{
    constexpr size_t few_paths = 32;
    if (config.prior && config.prior->delays.size() <= few_paths)
        return {config.begin_column, config.end_column - config.begin_column, 1};
    return Segments::cover(config.begin_column, config.end_column, config.fft_len, config.delays);
}

} // namespace

TurboConfig prefix_config(int fft_len, int cp_len, int begin_column, int end_column)
{
    const double margin = std::max(1.0, cp_len / 32.0);
    const DelayWindow delays{-margin, cp_len + margin};
    return {fft_len, cp_len, begin_column, end_column, delays, delays, std::nullopt};
}

bool Convergence::is_steady(double variance, double noise)
{
    const double change = std::abs(variance - std::exchange(d_variance, variance));
    const double noise_change = std::abs(noise - std::exchange(d_noise, noise));
    return change <= std::min(0.04 * variance, 0.004 * std::sqrt(variance)) &&
           noise_change < 0.04 * noise;
}

TurboEngine::TurboEngine(TurboConfig config)
    : d_config(std::move(config)), d_segments(choose_segments(d_config)), d_ici(d_config.fft_len),
      d_motions(d_config.fft_len, d_config.cp_len, d_config.prior ? 0 : learnt_skirt),
      d_doppler(d_config.is_centred), d_demapper(d_config.fft_len)
{
    const int fft_len = d_config.fft_len;
    if (const auto& prior = d_config.prior) {
        d_prior_basis =
            ModeBasis::of_paths(d_segments, fft_len, prior->delays, prior->powers, d_prior_powers);
    } else {
        d_modes.emplace(d_segments, fft_len, d_config.delays, d_config.likely_delays);
    }
    d_run.fft_len = fft_len;
    d_run.begin = d_config.begin_column;
    d_run.end = d_config.end_column;
}

void TurboEngine::load(const Run& run, int settled)
{
    const EnginePass scope;
    const Elementwise& row = elementwise();
    const int symbols = run.symbols();
    const int columns = d_run.columns();
    for (int n = 0; n < settled && d_run.symbols > settled; ++n) {
        std::copy_n(d_run.mean[d_run.symbols - settled + n], columns, d_run.mean[n]);
        std::copy_n(d_run.variance[d_run.symbols - settled + n], columns, d_run.variance[n]);
    }
    d_run.symbols = symbols;
    d_run.settled = settled;
    for (Plane<cf32>* plane :
         {&d_run.received, &d_run.mean, &d_run.residual, &d_cells.equalised, &d_cells.site_mean})
        plane->reshape(symbols, columns);
    for (Plane<float>* plane : {&d_run.variance, &d_cells.precision, &d_cells.site_variance})
        plane->reshape(symbols, columns);
    d_layouts.assign(run.layouts.begin(), run.layouts.end());
    d_run.known = settled;
    while (d_run.known < symbols && d_layouts[d_run.known]->bit_count() == 0)
        ++d_run.known;

    const double pilots_needed = 0.5 * (d_modes ? d_modes->sketch_size() : d_prior_basis.size());
    d_first_bit.assign(1, 0);
    d_run.used.assign(columns, 0.0F);
    d_anchors = 0;
    double received = 0;
    double sent = 0;
    for (int n = 0; n < symbols; ++n) {
        const SymbolLayout& layout = *d_layouts[n];
        d_first_bit.push_back(d_first_bit.back() + (n < settled ? 0 : layout.bit_count()));
        const auto pilots = static_cast<double>(layout.pilot_columns().size());
        if (d_anchors == n && (n < settled || pilots >= pilots_needed))
            ++d_anchors;
        row.add_power(layout.known(), 1, d_run.used.data(), columns);
        std::transform(d_run.used.begin(), d_run.used.end(), layout.unknown_power(),
                       d_run.used.begin(), std::plus());
        received += row.energy(run.row(n) + d_run.begin, d_run.end - d_run.begin);
    }
    for (float& used : d_run.used) {
        sent += used;
        used = used > 0 ? 1 : 0;
    }
    if (d_anchors == 0) // there is nowhere to start tracking from
        d_anchors = symbols;

    const double gain = std::sqrt(sent / received);
    d_gain = gain > 1e-15 && gain < 1e15 ? static_cast<float>(gain) : 0.0F;
    for (int n = 0; n < symbols; ++n)
        row.scale(run.row(n), d_gain, d_run.received[n], d_run.fft_len);
    d_centre = d_centre_within = 0;
    d_follows_phase = false;
}

void TurboEngine::start_pass(double centre)
{
    for (int n = d_run.settled; n < d_run.symbols; ++n)
        SoftDemapper::forget(*d_layouts[n], n, d_run, d_cells);
    d_run.terms = 1;
    d_run.channel[0].reset(d_run.symbols, std::max(d_run.fft_len, d_segments.end()));
    d_observation.reshape(d_run, d_segments, 0);
    shift(centre - d_centre);
    std::copy_n(d_run.received.data(), d_run.received.size(), d_run.residual.data());
    d_run.diagonal_error.assign(d_run.symbols, 1.0F);
    d_run.ici_error.assign(d_run.symbols, 0.0F);
    d_priors.clear();
    d_passes = 0;
}

void TurboEngine::acquire(double spread)
{
    const EnginePass scope;

    d_learning_noise = std::numeric_limits<double>::infinity();
    if (const auto& prior = d_config.prior) {
        d_spread = prior->doppler;
        d_noise = prior->noise_variance * d_gain * d_gain;
        resume();
        return;
    }
    constexpr double noise_guess = 0.1;
    start_pass(0);
    set_noise(noise_guess);
    d_spread = spread;
    d_observation.reshape(d_run, d_segments, 1);
    d_observation.observe(d_run, d_ici, 0, d_anchors);
    const float factor = d_modes->sketch(d_observation, d_anchors);
    d_observation.scale_noise(factor);
    d_noise = noise_guess * factor;
    if (!needs_tracking())
        learn_doppler(d_run.symbols);
    estimate_from_anchors({refining_steps});
}

void TurboEngine::expect(const ChannelPrior& measured)
{
    const EnginePass scope;
    d_learning_noise = 0.1; // poorer decisions make the channel look slower than it is
    d_anchors = d_run.symbols;
    d_spread = measured.doppler;
    start_pass(0);
    set_noise(measured.noise_variance);
    d_observation.reshape(d_run, d_segments, 1);
    d_observation.observe(d_run, d_ici, 0, d_anchors);
    d_modes->adopt(measured.delays, measured.powers, static_cast<float>(d_noise));
    project(0, d_anchors);
    // The steps are cheap with one term observed, and sparse pilots need many.
    constexpr int most_steps = 10;
    constexpr double least_gain_per_pilot = 0.1;
    estimate_from_anchors({most_steps, least_gain_per_pilot * count_pilots(d_layouts)});
}

/// The rest of a first pass, once the anchors are observed and the modes have powers.
void TurboEngine::estimate_from_anchors(Descent descent)
{
    const int symbols = d_run.symbols;
    const bool tracking = needs_tracking();
    d_run.symbols = d_anchors;

    const int terms = tracking ? 1 : terms_needed();
    configure_estimator(terms + 1);
    d_estimator.estimate(d_observation, terms, descent, d_ici, d_run);
    d_run.symbols = symbols;
    set_noise(d_noise_meter.before_decisions(d_run, std::span(d_layouts).first(d_anchors), d_ici,
                                             d_noise, d_estimator.degrees_of_freedom()));
    if (tracking)
        track(d_spread);
    else
        equalise();
}

void TurboEngine::suppose(double spread)
{
    constexpr double noise_guess = 0.08;
    d_spread = spread;
    d_noise = noise_guess;
    d_usual_centre = 0;
    resume();
}

void TurboEngine::resume()
{
    const EnginePass scope;
    set_noise(d_noise);
    start_pass(d_config.prior ? 0 : d_usual_centre);
    d_learning_noise = 3 * d_noise;
    if (needs_tracking()) {
        track(d_spread);
        return;
    }
    const int terms = terms_needed();
    d_run.ici_error.assign(d_run.symbols, terms > 1 ? static_cast<float>(ici_power()) : 0.0F);
    d_observation.reshape(d_run, d_segments, terms);
    d_observation.observe(d_run, d_ici, 0, d_run.symbols);
    project(0, d_run.symbols);
    estimate(resuming_steps);
    equalise();
}

double TurboEngine::soften(std::span<const float> prior_llrs)
{
    const EnginePass scope;
    const InStage stage(Stage::detect);
    d_priors.assign(prior_llrs.begin(), prior_llrs.end());
    constexpr float step = 0.7F; // undamped, expectation propagation oscillates
    double variance = 0;
    size_t cells = 0;
    for (int n = d_run.settled; n < d_run.symbols; ++n) {
        const SymbolLayout& layout = *d_layouts[n];
        d_demapper.soften(layout, n, priors_of(n), step, d_run, d_cells);
        variance += elementwise().sum(d_run.variance[n], d_run.columns()) -
                    static_cast<double>(layout.opaque_columns().size());
        cells += layout.data_columns().size();
    }
    return variance / static_cast<double>(std::max<size_t>(cells, 1));
}

void TurboEngine::refine()
{
    const EnginePass scope;
    update_residual(d_run, d_ici, 0, d_run.symbols);
    d_noise = d_noise_meter.with_decisions(d_run, d_layouts, d_ici, d_noise,
                                           d_estimator.degrees_of_freedom());
    d_observation.reshape(d_run, d_segments, terms_needed());
    d_observation.observe(d_run, d_ici, 0, d_run.symbols);
    if (!d_config.prior && d_noise < d_learning_noise) {
        d_modes->fit(d_observation, d_run.symbols, d_config.delays);
        learn_doppler(d_run.symbols);
        widen_spread();
    } else {
        project(0, d_run.symbols);
    }
    estimate(refining_steps);
    equalise();
}

void TurboEngine::project(int first, int end)
{
    d_observation.project(d_modes ? d_modes->basis() : d_prior_basis, d_observation.terms(), first,
                          end);
}

void TurboEngine::configure_estimator(int state_size)
{
    const Motion& motion = d_motions.at(d_spread, std::min(state_size, max_terms));
    if (!d_config.prior) {
        d_estimator.configure(d_modes->basis(), d_modes->powers(), motion);
        return;
    }
    d_scaled_powers = d_prior_powers;
    for (float& power : d_scaled_powers)
        power = std::min(power * d_gain * d_gain, 1e3F * static_cast<float>(d_segments.width));
    d_estimator.configure(d_prior_basis, d_scaled_powers, motion);
}

void TurboEngine::estimate(int steps)
{
    const int terms = d_observation.terms();
    configure_estimator(std::max(terms + 1, d_spread > 0.005 ? 3 : 2));
    d_estimator.estimate(d_observation, terms, {steps}, d_ici, d_run);
}

/// On cells that hold no signal, estimates and decisions can drive each other up without bound.
void TurboEngine::drop_runaway_estimate()
{
    constexpr float most_power = 30;
    const float energy =
        elementwise().energy(d_run.channel[0].data(), d_run.symbols * d_run.channel[0].stride());
    if (energy < most_power * static_cast<float>(d_run.symbols * d_run.channel[0].stride()))
        return;
    start_pass(d_centre);
    set_noise(1);
    d_is_tracked = false;
    d_equaliser.equalise(d_run, d_ici, 0, d_cells);
}

void TurboEngine::equalise()
{
    const InStage stage(Stage::detect);
    drop_runaway_estimate();
    // The ICI left outside a band falls as one over its width, but decisions remove most of it.
    const double ratio = ici_power() / d_noise;
    const int wanted = ratio < 0.15 ? 0 : static_cast<int>(std::ceil(1.3 * std::pow(ratio, 0.4)));
    const int useful = d_passes == 0 ? 2 : d_run.fft_len / 4; // the first estimate is too rough
    d_equaliser.equalise(d_run, d_ici, std::min({wanted, useful, d_config.most_bandwidth}),
                         d_cells);
    ++d_passes;
    d_is_tracked = false;
}

double TurboEngine::ici_power()
{
    return std::max(0.0F, 1 - d_motions.at(d_spread).variance(0));
}

/// Enough that the power of the rest is below `tolerance` times the noise.
int TurboEngine::terms_needed(double tolerance)
{
    const Motion& motion = d_motions.at(d_spread);
    int terms = d_config.most_terms;
    double left_out = 0;
    while (terms > 1 && (left_out += motion.variance(terms - 1)) < tolerance * d_noise)
        --terms;
    return terms;
}

void TurboEngine::set_noise(double noise)
{
    d_noise = std::clamp(noise, NoiseMeter::least, NoiseMeter::most);
    d_run.noise.assign(d_run.symbols, static_cast<float>(d_noise));
}

const float* TurboEngine::priors_of(int symbol) const
{
    return d_priors.empty() ? nullptr : d_priors.data() + d_first_bit[symbol];
}

} // namespace gr::fastfade
