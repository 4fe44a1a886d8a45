// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/estimate/mode_estimator.h"

#include "dsp/elementwise.h"

#include <numeric>

namespace gr::fastfade {
namespace {

template <typename T>
int count_of(const Plane<T>& plane)
{
    return static_cast<int>(plane.size());
}

void add_scaled(const Plane<cf32>& a, const Plane<cf32>& b, float gain, Plane<cf32>& out)
{
    elementwise().add_scaled(a.data(), b.data(), gain, out.data(), count_of(out));
}

double inner(const Terms<cf32>& a, const Terms<cf32>& b, int terms)
{
    double sum = 0;
    for (int q = 0; q < terms; ++q)
        sum += elementwise().inner(parts(a[q].data()), parts(b[q].data()), 2 * count_of(a[q]));
    return sum;
}

} // namespace

void update_residual(const AntennaRun& run, IciOperator& ici, int first, int end)
{
    const Elementwise& row = elementwise();
    for (int n = first; n < end; ++n) {
        ici.apply(run.channel.response, run.channel.terms, n, run.sent(n), run.channel.residual[n]);
        row.add_scaled(run.received[n], run.channel.residual[n], -1.0F, run.channel.residual[n],
                       run.shape.fft_len);
    }
}

void ModeEstimator::configure(const FadingModel& model, const RunShape& shape)
{
    const auto& [basis, powers] = model.modes;
    d_basis = &basis;
    d_powers.clear();
    for (int segment = 0; segment < basis.segments().count; ++segment)
        d_powers.insert(d_powers.end(), powers.begin(), powers.end());
    const int size = std::min(model.state_size, max_terms);
    d_ar_models.assign(shape.symbols, &model.ar_models.at(model.spread, size));
    for (int n = 0; n < shape.symbols; ++n)
        if (shape.cp_lens[n] != shape.cp_len)
            d_ar_models[n] = &model.ar_models.at(model.spread, size, shape.cp_lens[n]);
    d_smoother.configure(d_ar_models, d_powers);
}

void ModeEstimator::spread_precisions(const ModeObservation& observation, int term, int symbol,
                                      float* out)
{
    for (int segment = 0; segment < d_basis->segments().count; ++segment)
        out = std::fill_n(out, d_basis->modes(), observation.precision(term, symbol, segment));
}

void ModeEstimator::take_precisions(const ModeObservation& observation, int symbols)
{
    for (int q = 0; q < observation.terms(); ++q) {
        d_precisions[q].reset(symbols, d_basis->room());
        for (int n = 0; n < symbols; ++n)
            spread_precisions(observation, q, n, d_precisions[q][n]);
    }
}

double ModeEstimator::likelihood(const ModeObservation& observation, const FadingModel& model,
                                 const RunShape& shape, int symbols)
{
    configure(model, shape);
    take_precisions(observation, symbols);
    return d_smoother.likelihood(d_precisions, observation.coefficients(), symbols,
                                 observation.terms());
}

void ModeEstimator::expand(const Terms<cf32>& coefficients, int first, int end,
                           Terms<cf32>& responses)
{
    for (int q = first; q < end; ++q)
        d_basis->expand(read(coefficients[q]), write(responses[q]), coefficients[q].rows());
}

void ModeEstimator::estimate(const ModeObservation& observation, const FadingModel& model,
                             int terms, Descent descent, IciOperator& ici, const AntennaRun& run)
{
    configure(model, run.shape);
    const int observed = observation.terms();
    const int computed = std::max(terms, observed);
    for (int q = 0; q < computed; ++q) {
        d_errors[q].reset(run.symbols, d_basis->room());
        d_coefficients[q].reset(run.symbols, d_basis->room());
        run.channel.response[q].reshape(run.received.rows(), run.channel.response[0].stride());
    }
    take_precisions(observation, run.symbols);
    for (int q = 0; q < observed; ++q) {
        Plane<cf32>& information = d_gradient[q];
        information.reshape(run.symbols, d_basis->room());
        elementwise().weigh(observation.coefficients()[q].data(), d_precisions[q].data(),
                            information.data(), count_of(information));
    }
    d_smoother.factor(d_precisions, run.symbols, observed, computed, d_errors);
    d_smoother.smooth(d_precisions, d_gradient, computed, d_coefficients);

    const int steps = descent.steps;
    if (steps > 0)
        descend(observation, computed, descent, ici, run);
    run.channel.terms = terms;
    if (steps == 0 || terms != observed) {
        expand(d_coefficients, steps == 0 ? 0 : observed, terms, run.channel.response);
        update_residual(run, ici, 0, run.symbols);
    }
    record_errors(observed, run);
}

/// out = K^H W cells
void ModeEstimator::project_weighted(const ModeObservation& observation, const Plane<cf32>& cells,
                                     IciOperator& ici, const AntennaRun& run, Terms<cf32>& out)
{
    const Elementwise& row = elementwise();
    const Segments& segments = d_basis->segments();
    for (int n = 0; n < run.symbols; ++n) {
        row.weigh(cells[n], observation.weights(n), d_weighted[0], run.shape.fft_len);
        ici.adjoint(d_weighted[0], run.sent(n), observation.terms(), n, d_responses);
        if (&cells == &run.channel.residual)
            observation.remove_bias(run, n, d_responses[0][n]);
        for (int q = 0; q < observation.terms(); ++q)
            for (int port = 0; port < run.shape.ports; ++port)
                std::fill_n(d_responses[q][n] + port * segments.pitch + run.shape.end,
                            segments.end() - run.shape.end, cf32());
    }
    for (int q = 0; q < observation.terms(); ++q)
        d_basis->project(read(d_responses[q]), write(out[q]), run.symbols);
}

/// Minimises |y - K c|^2_W + c^H C^-1 c. The prior's C^-1 is never formed: a smoother's output z
/// for the input g satisfies (D + C^-1) z = g, which gives C^-1 z.
void ModeEstimator::descend(const ModeObservation& observation, int terms, Descent descent,
                            IciOperator& ici, const AntennaRun& run)
{
    const Elementwise& row = elementwise();
    const int observed = observation.terms();
    for (int q = 0; q < terms; ++q)
        for (Terms<cf32>* planes : {&d_smoothed, &d_direction, &d_penalty})
            (*planes)[q].reset(run.symbols, d_basis->room());
    for (int q = 0; q < observed; ++q)
        d_responses[q].reshape(run.symbols, run.channel.response[0].stride());
    d_image.reshape(run.symbols, run.shape.fft_len);
    d_weighted.reshape(1, run.shape.fft_len);

    run.channel.terms = observed;
    expand(d_coefficients, 0, observed, run.channel.response);
    update_residual(run, ici, 0, run.symbols);
    project_weighted(observation, run.channel.residual, ici, run, d_smoothed);
    for (int q = 0; q < observed; ++q) {
        add_scaled(d_smoothed[q], d_gradient[q], -1, d_gradient[q]);
        row.add_weighted(d_gradient[q].data(), d_coefficients[q].data(), d_precisions[q].data(),
                         d_gradient[q].data(), count_of(d_gradient[q]));
    }

    double last_progress = 1;
    for (int step = 0; step < descent.steps; ++step) {
        d_smoother.smooth(d_precisions, d_gradient, terms, d_smoothed);
        const double progress = inner(d_gradient, d_smoothed, observed);
        if (!(progress > descent.least_gain))
            break;
        const auto keep = static_cast<float>(step == 0 ? 0 : progress / last_progress);
        last_progress = progress;
        for (int q = 0; q < terms; ++q)
            add_scaled(d_smoothed[q], d_direction[q], keep, d_direction[q]);
        for (int q = 0; q < observed; ++q) {
            Plane<cf32>& pulled = d_smoothed[q];
            row.weigh(pulled.data(), d_precisions[q].data(), pulled.data(), count_of(pulled));
            add_scaled(d_gradient[q], d_penalty[q], keep, d_penalty[q]);
            add_scaled(d_penalty[q], pulled, -1, d_penalty[q]);
        }

        expand(d_direction, 0, observed, d_responses);
        double curvature = std::max(0.0, inner(d_direction, d_penalty, observed));
        for (int n = 0; n < run.symbols; ++n) {
            ici.apply(d_responses, observed, n, run.sent(n), d_image[n]);
            row.weigh(d_image[n], observation.weights(n), d_weighted[0], run.shape.fft_len);
            curvature += row.inner(parts(d_image[n]), parts(d_weighted[0]), 2 * run.shape.fft_len);
        }
        if (!(curvature > 0))
            break;
        const auto length = static_cast<float>(progress / curvature);
        for (int q = observed; q < terms; ++q)
            add_scaled(d_coefficients[q], d_direction[q], length, d_coefficients[q]);
        const Segments& segments = d_basis->segments();
        for (int n = 0; n < run.symbols; ++n) {
            row.add_scaled(run.channel.residual[n], d_image[n], -length, run.channel.residual[n],
                           run.shape.fft_len);
            for (int q = 0; q < observed; ++q) {
                for (int port = 0; port < run.shape.ports; ++port) {
                    const int start = port * segments.pitch + segments.begin;
                    cf32* const channel = run.channel.response[q][n] + start;
                    row.add_scaled(channel, d_responses[q][n] + start, length, channel,
                                   segments.end() - segments.begin);
                }
            }
        }

        if (step + 1 == descent.steps)
            break;
        project_weighted(observation, d_image, ici, run, d_smoothed);
        for (int q = 0; q < observed; ++q) {
            add_scaled(d_gradient[q], d_smoothed[q], -length, d_gradient[q]);
            add_scaled(d_gradient[q], d_penalty[q], -length, d_gradient[q]);
        }
    }
}

void ModeEstimator::record_errors(int observed, const AntennaRun& run)
{
    const Elementwise& row = elementwise();
    const float per_column = 1 / static_cast<float>(run.shape.width());
    const int ports = run.shape.ports;
    const int port_modes = d_basis->size() / ports;
    run.channel.degrees_of_freedom = 0;
    for (int n = 0; n < run.symbols; ++n) {
        const bool is_shared = ports > 1 && run.shape.layouts[n]->diversity() != Diversity::none;
        run.channel.ici_error[n] = 0;
        for (int q = 0; q < std::max(run.channel.terms, observed); ++q) {
            PerPort<float> errors{};
            for (int port = 0; port < ports; ++port)
                errors[port] = per_column * row.sum(d_errors[q][n] + port * port_modes, port_modes);
            if (q == 0)
                run.channel.diagonal_error[n] = errors;
            else if (q < run.channel.terms)
                run.channel.ici_error[n] +=
                    is_shared ? std::midpoint(errors[0], errors[1]) : errors[0];
            if (q < observed)
                for (int mode = 0; mode < d_basis->size(); mode += d_basis->modes())
                    run.channel.degrees_of_freedom +=
                        d_precisions[q][n][mode] * row.sum(d_errors[q][n] + mode, d_basis->modes());
        }
    }
}

void ModeEstimator::predict(const FadingModel& model, int symbol, const AntennaRun& run)
{
    if (symbol == 0) {
        configure(model, run.shape);
        d_coefficients[0].reset(1, d_basis->room());
        d_precisions[0].reset(1, d_basis->room());
    }
    // A tracker's ports are taken to err alike.
    run.channel.diagonal_error[symbol].fill(
        d_smoother.predict(symbol, d_coefficients[0].data()) /
        static_cast<float>(run.shape.ports * run.shape.width()));
    run.channel.ici_error[symbol] = 0;
}

void ModeEstimator::expand_prediction(int symbol, const AntennaRun& run)
{
    d_basis->expand(read(d_coefficients[0]), write(run.channel.response[0], symbol), 1);
}

void ModeEstimator::update(int symbol, const ModeObservation& observation)
{
    Plane<cf32>& information = d_coefficients[0];
    spread_precisions(observation, 0, symbol, d_precisions[0].data());
    elementwise().weigh(observation.coefficients()[0][symbol], d_precisions[0].data(),
                        information.data(), count_of(information));
    d_smoother.update(d_precisions[0].data(), information.data());
}

} // namespace gr::fastfade
