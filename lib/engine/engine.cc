// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/engine.h"

#include "dsp/elementwise.h"
#include "dsp/stage_clock.h"
#include "engine/tracker.h"

#include <cmath>
#include <utility>

namespace gr::fastfade {
namespace {

/// From this spread on, the observations of a symbol's terms are far from independent.
constexpr double coupling_spread = 0.4;

} // namespace
Engine::Engine(EngineConfig config)
    : d_config(std::move(config)), d_received(d_config), d_statistics(d_config),
      d_ici(d_config.fft_len), d_leaks(d_config.fft_len), d_survey(d_config),
      d_lines(d_config.fft_len), d_doppler(d_config.is_centred), d_estimator(d_ici),
      d_detector(d_config.fft_len, d_ici)
{
}

void Engine::load(const Run& run, int lead, int trail, const MeasuredChannel* measured,
                  std::shared_ptr<const StreamMemory> memory)
{
    SoftCells& cells = d_estimate.cells;
    const RunShape& shape = d_received.shape();
    d_received.load(run, lead, trail);
    d_measured = measured;
    d_memory = memory && d_received.recall(memory->received) ? std::move(memory) : nullptr;
    d_survey.restart(d_memory ? d_memory->earliest_delay : std::nullopt);
    for (Plane<cf32>* plane : {&cells.mean, &cells.equalised, &cells.site_mean})
        plane->reshape(shape.symbols, shape.fft_len);
    for (Plane<float>* plane : {&cells.variance, &cells.precision, &cells.site_variance})
        plane->reshape(shape.symbols, shape.fft_len);
    d_runs.clear();
    for (int a = 0; a < d_received.antennas(); ++a)
        d_runs.push_back(
            {shape, shape.symbols, d_received.cells(a), cells, d_estimate.channels[a]});
}

StreamMemory Engine::memory() const
{
    StreamMemory memory{d_received.memory(), d_statistics.memory(), d_survey.choice(), {}};
    for (int a = 0; a < d_received.antennas(); ++a)
        memory.column_noise[a] = d_estimate.channels[a].column_noise;
    return memory;
}

bool Engine::can_resume()
{
    if (d_measured != nullptr || !d_memory || d_memory->statistics.delays.empty())
        return false;
    d_received.restore();
    d_survey.survey(d_runs);
    return d_memory->statistics.search.possible.contains(d_survey.search().possible);
}

bool Engine::is_swamped() const
{
    constexpr double least_noise = 0.6; // of the received power: an SNR of -2 dB
    return d_received.corrections.couplings.empty() && d_statistics.least_noise() > least_noise;
}

bool Engine::correct(Fault fault)
{
    Corrections& corrections = d_received.corrections;
    if (fault == Fault::late_window) // a synchroniser has seen to that
        return !d_config.is_timed && !d_statistics.is_given() &&
               d_survey.choose_other_aliases(d_received.shape());
    if (fault == Fault::doppler_lines) {
        const double most_shift = needs_tracking() ? 0.3 : 1.6; // that either way can follow
        Received unturned = d_received;
        unturned.restore();
        std::vector<AntennaRun> runs;
        runs.reserve(d_runs.size());
        for (int a = 0; const AntennaRun& run : d_runs)
            runs.push_back({run.shape, run.symbols, unturned.cells(a++), run.cells, run.channel});
        d_found_lines = d_lines.survey(runs, d_statistics.search().possible, most_shift, d_ici);
        return d_found_lines.has_value();
    }
    if (fault == Fault::coupled_noise) {
        std::vector<Coupling> round = find_couplings(d_runs, is_swamped());
        if (round.empty())
            return false;
        corrections.couplings.push_back(std::move(round));
        return true;
    }
    for (int a = 0; corrections.couplings.empty() && a < d_received.antennas(); ++a) {
        if (auto step = find_gain_step(d_received.shape(), d_received.cells(a))) {
            step->antenna = a;
            corrections.gain_steps.push_back(std::move(*step));
        }
    }
    return !corrections.gain_steps.empty();
}

void Engine::drop_correction(Fault fault)
{
    if (fault == Fault::late_window)
        d_survey.undo_choice();
    else if (fault == Fault::coupled_noise)
        d_received.corrections.couplings.pop_back();
    else if (fault == Fault::gain_step)
        d_received.corrections.gain_steps.clear();
}

/// The context on either side needs as much work as the symbol that it adjoins.
std::vector<bool> Engine::with_context(std::vector<bool> is_decoded) const
{
    const RunShape& shape = d_received.shape();
    if (!is_decoded.empty()) {
        is_decoded.resize(shape.own_symbols());
        is_decoded.insert(is_decoded.begin(), shape.lead, is_decoded.front());
        is_decoded.insert(is_decoded.end(), shape.trail, is_decoded.back());
    }
    return is_decoded;
}

double Engine::soften(std::span<const float> prior_llrs, const std::vector<bool>& own_decoded)
{
    const std::vector<bool> is_decoded = with_context(own_decoded);
    SoftCells& cells = d_estimate.cells;
    cells.prior_llrs.assign(prior_llrs.begin(), prior_llrs.end());
    // The decisions of a symbol that was decoded at the last ones too have nothing new to go by.
    d_is_resting.assign(d_received.shape().symbols, false);
    for (size_t n = 0; n < std::min(is_decoded.size(), d_was_decoded.size()); ++n)
        d_is_resting[n] = is_decoded[n] && d_was_decoded[n];
    cells.is_decoded = d_is_resting;
    d_cell_variance = d_detector.soften(d_received.shape(), cells);
    cells.is_decoded = d_was_decoded = is_decoded;
    return d_cell_variance;
}

void Engine::redetect(std::span<const float> prior_llrs, const std::vector<bool>& is_decoded)
{
    SoftCells& cells = d_estimate.cells;
    cells.prior_llrs.assign(prior_llrs.begin(), prior_llrs.end());
    cells.is_decoded = with_context(is_decoded);
    d_detector.soften(d_received.shape(), cells);
    for (const AntennaRun& run : d_runs)
        for (int n = run.shape.known; n < run.symbols; ++n)
            if (cells.is_open(n))
                update_residual(run, d_ici, n, n + 1);
    equalise();
}

void Engine::refine()
{
    constexpr int many_segments = 8; // a band's edges couple the modes, and most of these have none
    const bool is_coupled = d_start.is_thorough || d_statistics.spread > coupling_spread;
    // Most frames that need a second pass need no third, nor its finer points.
    const bool is_fine = is_coupled || d_passes > 1 || d_received.shape().has_gaps();
    learn_noise();
    reestimate(is_fine,
               is_coupled || (is_fine && d_statistics.segments().count < many_segments) ? 1 : 0);
    equalise();
}

void Engine::sharpen()
{
    d_learning_noise = d_statistics.is_given() ? 0 : std::numeric_limits<double>::infinity();
    // A rough estimate misfits the band's edges, which would pass for interference there, and then
    // count for too little to be mended. More steps than these gain under 0.1 dB.
    learn_noise();
    for (const AntennaRun& run : d_runs)
        std::ranges::fill(run.channel.column_noise, 1.0F);
    reestimate(true, 1);
    d_is_tracked = false;
    constexpr double fast_spread = 0.2; // from which the noise still holds much of the ICI
    if (d_statistics.spread > fast_spread) {
        learn_noise();
        reestimate(true, 1);
    }
    learn_noise();
    reestimate(true, 2);
}

void Engine::learn_noise()
{
    const InStage stage(Stage::estimate);
    const RunShape& shape = d_received.shape();
    for (const AntennaRun& run : d_runs)
        for (int n = 0; n < shape.symbols; ++n)
            if (!d_is_resting[n])
                update_residual(run, d_ici, n, n + 1);
    cancel_leaks();
    for (int a = 0; a < d_received.antennas(); ++a)
        d_statistics.noise[a] =
            d_noise.with_decisions(d_runs[a], d_ici, d_statistics.noise[a], d_is_tracked);
}

/// \param steps of conjugate gradients
void Engine::reestimate(bool is_fine, int steps)
{
    const InStage stage(Stage::estimate);
    const RunShape& shape = d_received.shape();
    const int terms = d_statistics.terms_needed();
    // The smoother infers the terms that are not observed from how the others move.
    d_estimator.observe(d_runs, d_statistics, steps > 0 ? terms : std::min(terms, is_fine ? 2 : 1));
    const bool learns = d_statistics.least_noise() < d_learning_noise;
    if (learns && (is_fine || !d_statistics.is_fitted()))
        fit_delays(shape.symbols, d_statistics.search().possible);
    else
        d_estimator.project(d_runs, d_statistics);
    if (learns && d_start.from != Start::From::lines)
        learn_doppler(is_fine);
    d_estimator.estimate(d_runs, d_statistics, d_statistics.spread, terms, {steps});
}

/// Doubtful decisions lean towards the estimate, and so make the channel look slower than it is.
/// Between pilots that are far apart, that would feed on itself.
void Engine::learn_doppler(bool is_fine)
{
    constexpr double sure_share = 0.05; // of the squared distance between points: 1 in 10 is wrong
    const RunShape& shape = d_received.shape();
    // With neither pilots nor a check to hold them, decisions could explain any greater speed.
    constexpr double most_tracked = 0.12;
    const bool is_loose = needs_tracking() && d_start.is_thorough;
    if (!has_pilot_gaps()) {
        const Doppler found =
            d_doppler.learn(observations(), d_statistics, shape, 0, shape.symbols);
        const bool runs_away =
            std::abs(d_statistics.centre + found.centre) + found.spread > most_tracked;
        adopt(is_loose && runs_away ? Doppler{0, most_tracked} : found);
    }
    if (is_loose)
        return;
    if (!is_fine && !has_pilot_gaps())
        return;
    const double points = std::exp2(shape.layouts.back()->constellation().bits());
    const bool may_narrow = has_pilot_gaps() && d_cell_variance < sure_share * 6 / (points - 1);
    // Decisions show what the pilots alias.
    const double most = has_pilot_gaps() ? 2 * d_anchors.most_spread() : ArModelTable::most_spread;
    d_statistics.spread = d_doppler.adjust(observations(), d_statistics, shape, most, may_narrow);
}

void Engine::cancel_leaks()
{
    const RunShape& shape = d_received.shape();
    bool is_loaded = false;
    for (int a = 0; !d_statistics.is_given() && a < d_received.antennas(); ++a) {
        const StrayDelays delays =
            d_statistics.delays(a).stray_delays(shape.fft_len, shape.cp_len, d_statistics.noise[a]);
        if (delays.empty())
            continue;
        if (!std::exchange(is_loaded, true))
            d_leaks.load(shape, d_estimate.cells);
        d_received.cancel_leak(a, d_runs[a], delays, d_leaks);
        update_residual(d_runs[a], d_ici, 0, shape.symbols);
    }
}

void Engine::fit_delays(int symbols, DelayWindow allowed)
{
    for (int a = 0; ModeObservation & observation : d_estimator.observations())
        d_statistics.delays(a++).fit(observation, symbols, allowed);
}

/// Its centre is what the observed cells have left.
void Engine::adopt(Doppler doppler)
{
    constexpr double least_centre = 0.2; // of the spread: the model's skirt holds less
    d_statistics.spread = doppler.spread;
    if (std::abs(doppler.centre) > least_centre * doppler.spread)
        move_centre(doppler.centre);
}

void Engine::move_centre(double shift)
{
    d_statistics.centre += shift;
    const double slope =
        d_received.shift_to(d_statistics.centre, d_statistics.least_noise(), d_ici);
    for (ModeObservation& observation : d_estimator.observations())
        observation.shift(d_received.shape(), shift, slope);
}

void Engine::set_noise(int antenna, double noise)
{
    d_statistics.noise[antenna] = std::clamp(noise, NoiseLearner::least, NoiseLearner::most);
    SoftChannel& channel = d_estimate.channels[antenna];
    channel.symbol_noise.assign(d_received.shape().symbols,
                                static_cast<float>(d_statistics.noise[antenna]));
    for (const int symbol : d_received.lost_symbols(antenna))
        channel.symbol_noise[symbol] = SoftChannel::lost_noise;
}

void Engine::track(bool has_estimate)
{
    // A filter knows nothing before the first pilots, and one step falls short beside gaps.
    const RunShape& shape = d_received.shape();
    int estimated = has_estimate && shape.has_gaps() ? std::min(d_anchors.symbols, shape.known) : 0;
    if (has_estimate && estimated == 0)
        while (estimated < d_anchors.symbols && shape.layouts[estimated]->pilot_columns().empty())
            ++estimated;
    Tracker{d_runs, d_statistics, d_estimator, d_detector, d_estimate.cells, stride()}.track(
        d_start.follows_phase ? &d_received : nullptr, estimated);
    ++d_passes;
    d_is_tracked = !drop_runaway_estimate();
}

int Engine::stride() const
{
    constexpr int longest = 10;
    constexpr int fewest_strides = 5; // from which the Doppler can be reported
    const RunShape& shape = d_received.shape();
    const int most = d_start.from == Start::From::head && shape.known > 0 ? longest : 1;
    return std::clamp((shape.symbols - shape.known) / fewest_strides, 1, most);
}

void Engine::equalise()
{
    // The ICI left outside a band falls as one over its width, but decisions remove most of it. So
    // the band grows as a power of the ICI over the noise, fitted to where a wider one stops
    // paying.
    constexpr double least_ratio = 0.15;
    constexpr double scale = 1.3;
    constexpr double exponent = 0.4;
    constexpr int first_bandwidth = 2; // the first estimate is too rough for more
    d_is_tracked = false;
    if (drop_runaway_estimate())
        return;
    const double ratio = d_statistics.ici_power() / d_statistics.least_noise();
    const int wanted =
        ratio < least_ratio ? 0 : static_cast<int>(std::ceil(scale * std::pow(ratio, exponent)));
    const int useful =
        d_start.is_thorough && d_passes > 0 ? max_bandwidth : first_bandwidth + d_passes;
    d_detector.equalise(d_runs,
                        std::min({wanted, useful, d_config.fft_len / 4, d_config.most_bandwidth}),
                        d_estimate.cells);
    ++d_passes;
}

/// On cells that hold no signal, estimates and decisions can drive each other up without bound.
bool Engine::drop_runaway_estimate()
{
    constexpr float most_power = 30; // of what was received
    const auto is_bounded = [](const AntennaRun& run) {
        const auto cells = static_cast<int>(run.channel.response[0].size());
        return elementwise().energy(run.channel.response[0].data(), cells) <
               most_power * static_cast<float>(cells);
    };
    if (std::ranges::all_of(d_runs, is_bounded))
        return false;
    d_statistics.noise.fill(1);
    clear_estimate();
    d_detector.equalise(d_runs, 0, d_estimate.cells);
    return true;
}

double Engine::held_out_error()
{
    double sum = 0;
    for (const AntennaRun& run : d_runs)
        sum += std::log(d_noise.held_out_error(run, d_passes > 1));
    return std::exp(sum / static_cast<double>(d_runs.size()));
}

std::span<const float> Engine::llrs()
{
    d_detector.demap(d_received.shape(), d_estimate.cells, d_llrs);
    return d_llrs;
}

} // namespace gr::fastfade
