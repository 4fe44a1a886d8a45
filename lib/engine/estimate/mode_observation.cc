// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/estimate/mode_observation.h"

#include "dsp/elementwise.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/estimate/mode_observation.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

template <int Ports>
void weigh_cells_of(const AntennaRun& run, int symbol, float* weights, cf32* weighted,
                    float* energy)
{
    const SentCells sent = run.sent(symbol);
    const int pitch = port_pitch(run.shape.fft_len);
    for (int k = 0; k < run.shape.columns(); k += lanes) {
        Real noise = load(weights + k) +
                     splat(run.channel.symbol_noise[symbol]) * load(&run.channel.column_noise[k]);
        for (int port = 0; port < Ports; ++port)
            noise += (norm(load(run.response(0, symbol, port) + k)) +
                      splat(run.channel.diagonal_error[symbol][port])) *
                     load(sent.variance[port] + k);
        const Real weight = load(&run.shape.used[k]) / noise;
        store(weight, weights + k);
        store(load(run.channel.residual[symbol] + k) * weight, weighted + k);
        for (int port = 0; port < Ports; ++port)
            store(norm(load(sent.mean[port] + k)) * weight, energy + port * pitch + k);
    }
}

/// `weights` comes in as the uncertain ICI power. `energy` gets W |x|^2, as a row of responses.
void weigh_cells(const AntennaRun& run, int symbol, float* weights, cf32* weighted, float* energy)
{
    const auto weigh = run.shape.ports == 1 ? weigh_cells_of<1> : weigh_cells_of<max_ports>;
    weigh(run, symbol, weights, weighted, energy);
}

/// The same energy for the higher terms, which a cell leaks to its neighbours. The shares are about
/// those of the linear term, with all that goes further than 2 carriers counted at 4.
void weigh_leakage(const AntennaRun& run, int symbol, const float* weights, float* energy)
{
    const SentCells sent = run.sent(symbol);
    for (int port = 0; port < sent.ports; ++port, energy += port_pitch(run.shape.fft_len)) {
        for (int k = 0; k < run.shape.columns(); k += lanes) {
            const float* const w = weights + k;
            const Real weight = splat(0.36F) * (load(w - 1) + load(w + 1)) +
                                splat(0.09F) * (load(w - 2) + load(w + 2)) +
                                splat(0.05F) * (load(w - 4) + load(w + 4));
            store(norm(load(sent.mean[port] + k)) * weight, energy + k);
        }
    }
}

void subtract_bias(const float* mask, const float* weights, const float* variances,
                   const cf32* response, cf32* gradient, int columns)
{
    for (int k = 0; k < columns; k += lanes) {
        const Real share = hn::IfThenElseZero(load(mask + k) > splat(0.0F),
                                              load(weights + k) * load(variances + k));
        store(load(gradient + k) - load(response + k) * share, gradient + k);
    }
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(weigh_cells);
HWY_EXPORT(weigh_leakage);
HWY_EXPORT(subtract_bias);

/// D is a mean over a segment's columns. Taken over empty ones too, it would make the step on the
/// others too long, and a tracker swing: at twice the length, without bound.
constexpr float longest_step = 1.25F;

void ModeObservation::reshape(const AntennaRun& run, Segments segments, int terms)
{
    d_segments = segments;
    d_terms = terms;
    d_columns.resize(segments.count);
    for (int s = 0; s < segments.count; ++s) {
        const int count = std::min(segments.width, run.shape.end - segments.column(s));
        const float used = elementwise().sum(run.shape.used.data() + segments.column(s), count);
        d_columns[s] = std::clamp(longest_step * used, 1.0F, static_cast<float>(segments.width));
    }
    for (int q = 0; q < terms; ++q)
        d_responses[q].reshape(run.symbols, run.channel.response[0].stride());
    for (Plane<float>& precisions : d_precisions)
        precisions.reshape(run.symbols, segments.count);
    d_weights.reshape(run.symbols, run.shape.fft_len);
    d_weighted.reshape(1, run.shape.fft_len);
    d_work.reset(2, run.channel.response[0].stride() + 2 * max_lanes);
}

void ModeObservation::observe(const AntennaRun& run, IciOperator& ici, int first, int end)
{
    constexpr float least_precision = 1e-6F;
    const Elementwise& row = elementwise();
    float* const energy = d_work[0];
    float* const guarded_weights = d_work[1] + max_lanes;

    for (int n = first; n < end; ++n) {
        const auto sum_segments = [&](Plane<float>& precisions) {
            for (int s = 0; s < d_segments.count; ++s)
                precisions[n][s] =
                    least_precision +
                    row.sum(energy + d_segments.start(s), d_segments.width) / d_columns[s];
        };
        if (run.channel.terms > 1 || run.channel.ici_error[n] > 0)
            ici.uncertain_power(run, n, 0, d_weights[n]);
        else
            std::fill_n(d_weights[n], run.shape.columns(), 0.0F);
        HWY_DYNAMIC_DISPATCH(weigh_cells)(run, n, d_weights[n], d_weighted[0], energy);
        sum_segments(d_precisions[0]);
        if (d_terms > 1) {
            std::copy_n(d_weights[n], run.shape.fft_len, guarded_weights);
            HWY_DYNAMIC_DISPATCH(weigh_leakage)(run, n, guarded_weights, energy);
            sum_segments(d_precisions[1]);
        }

        ici.adjoint(d_weighted[0], run.sent(n), d_terms, n, d_responses);
        remove_bias(run, n, d_responses[0][n]);
        for (int q = 0; q < d_terms; ++q) {
            for (int s = 0; s < d_segments.count; ++s) {
                const int start = d_segments.start(s);
                const int count =
                    std::clamp(run.shape.end - d_segments.column(s), 0, d_segments.width);
                const float step = 1 / precision(q, n, s);
                cf32* const response = d_responses[q][n] + start;
                // Where a segment overhangs the band, the estimate stands in for what is unseen.
                if (q < run.channel.terms) {
                    const cf32* const estimate = run.channel.response[q][n] + start;
                    row.add_scaled(estimate, response, step, response, count);
                    std::copy(estimate + count, estimate + d_segments.width, response + count);
                } else {
                    row.scale(response, step, response, count);
                    std::fill(response + count, response + d_segments.width, cf32());
                }
            }
        }
    }
}

void ModeObservation::remove_bias(const AntennaRun& run, int symbol, cf32* gradient) const
{
    const SoftCells& cells = run.cells;
    // Where the doubt comes from a poor estimate, this would swing that beyond zero.
    if (!cells.are_anchored || cells.is_fresh.empty() || cells.is_fresh[symbol])
        return;
    const SentCells sent = run.sent(symbol);
    for (int port = 0; port < sent.ports; ++port, gradient += port_pitch(run.shape.fft_len))
        HWY_DYNAMIC_DISPATCH(subtract_bias)
    (run.shape.layouts[symbol]->data_mask(), d_weights[symbol], sent.variance[port],
     run.response(0, symbol, port), gradient, run.shape.columns());
}

void ModeObservation::project(const ModeBasis& basis, int terms, int first, int end)
{
    for (int q = 0; q < terms; ++q) {
        if (first == 0)
            d_coefficients[q].reset(d_responses[q].rows(), basis.room());
        basis.project(read(d_responses[q], first), write(d_coefficients[q], first), end - first);
    }
}

void ModeObservation::shift(const RunShape& shape, double centre, double slope)
{
    const Elementwise& row = elementwise();
    for (int n = 0; n < d_coefficients[0].rows(); ++n) {
        const cf32 turn = phasor(-centre * shape.times[n]);
        const int count = d_coefficients[0].stride();
        for (int q = 0; q < d_terms; ++q)
            row.scale(d_coefficients[q][n], turn, d_coefficients[q][n], count);
        if (slope != 0 && d_terms > 1)
            row.add_scaled(d_coefficients[1][n], d_coefficients[0][n],
                           {0, static_cast<float>(-slope)}, d_coefficients[1][n], count);
    }
}

void ModeObservation::scale_noise(float factor)
{
    const float gain = 1 / factor;
    for (Plane<float>* plane : {&d_weights, &d_precisions.front(), &d_precisions.back()})
        elementwise().add_multiple(plane->data(), plane->data(), gain - 1, plane->data(),
                                   static_cast<int>(plane->size()));
}

} // namespace gr::fastfade
#endif
