// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/estimate/mode_observation.h"

#include "dsp/elementwise.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/estimate/mode_observation.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

/// `weights` comes in as the uncertain ICI power. `energy` gets W |x|^2.
void weigh_cells(const SoftRun& run, int symbol, float* weights, cf32* weighted, float* energy)
{
    for (int k = 0; k < run.columns(); k += lanes) {
        const Real gain =
            norm(load(run.channel[0][symbol] + k)) + splat(run.diagonal_error[symbol]);
        const Real weight = load(&run.used[k]) / (load(weights + k) + splat(run.noise[symbol]) +
                                                  gain * load(run.variance[symbol] + k));
        store(weight, weights + k);
        store(load(run.residual[symbol] + k) * weight, weighted + k);
        store(norm(load(run.mean[symbol] + k)) * weight, energy + k);
    }
}

/// The same energy for the higher terms, which a cell leaks to its neighbours.
void weigh_leakage(const SoftRun& run, int symbol, const float* weights, float* energy)
{
    for (int k = 0; k < run.columns(); k += lanes) {
        const float* const w = weights + k;
        const Real weight = splat(0.36F) * (load(w - 1) + load(w + 1)) +
                            splat(0.09F) * (load(w - 2) + load(w + 2)) +
                            splat(0.05F) * (load(w - 4) + load(w + 4));
        store(norm(load(run.mean[symbol] + k)) * weight, energy + k);
    }
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(weigh_cells);
HWY_EXPORT(weigh_leakage);

void ModeObservation::reshape(const SoftRun& run, Segments segments, int terms)
{
    d_segments = segments;
    d_terms = terms;
    for (int q = 0; q < terms; ++q)
        d_responses[q].reshape(run.symbols, run.channel[0].stride());
    for (Plane<float>& precisions : d_precisions)
        precisions.reshape(run.symbols, segments.count);
    d_weights.reshape(run.symbols, run.fft_len);
    d_weighted.reshape(1, run.fft_len);
    d_work.reset(2, run.channel[0].stride() + 2 * max_lanes);
}

void ModeObservation::observe(const SoftRun& run, IciOperator& ici, int first, int end)
{
    constexpr float least_precision = 1e-6F;
    const Elementwise& row = elementwise();
    float* const energy = d_work[0];
    float* const guarded_weights = d_work[1] + max_lanes;

    for (int n = first; n < end; ++n) {
        const auto sum_segments = [&](Plane<float>& precisions) {
            for (int s = 0; s < d_segments.count; ++s)
                precisions[n][s] =
                    least_precision + row.sum(energy + d_segments.start(s), d_segments.width) /
                                          static_cast<float>(d_segments.width);
        };
        if (run.terms > 1 || run.ici_error[n] > 0)
            ici.uncertain_power(run, n, 0, d_weights[n]);
        else
            std::fill_n(d_weights[n], run.columns(), 0.0F);
        HWY_DYNAMIC_DISPATCH(weigh_cells)(run, n, d_weights[n], d_weighted[0], energy);
        sum_segments(d_precisions[0]);
        if (d_terms > 1) {
            std::copy_n(d_weights[n], run.fft_len, guarded_weights);
            HWY_DYNAMIC_DISPATCH(weigh_leakage)(run, n, guarded_weights, energy);
            sum_segments(d_precisions[1]);
        }

        ici.adjoint(d_weighted[0], run.mean[n], d_terms, n, d_responses);
        for (int q = 0; q < d_terms; ++q) {
            for (int s = 0; s < d_segments.count; ++s) {
                const int start = d_segments.start(s);
                const int count = std::min(d_segments.width, run.end - start);
                const float step = 1 / precision(q, n, s);
                cf32* const response = d_responses[q][n] + start;
                if (q < run.terms)
                    row.add_scaled(run.channel[q][n] + start, response, step, response, count);
                else
                    row.scale(response, step, response, count);
            }
            // Where the last segment overhangs the band, the estimate stands in for what is unseen.
            const int overhang = d_segments.end() - run.end;
            if (q < run.terms)
                std::copy_n(run.channel[q][n] + run.end, overhang, d_responses[q][n] + run.end);
            else
                std::fill_n(d_responses[q][n] + run.end, overhang, cf32());
        }
    }
}

void ModeObservation::project(const ModeBasis& basis, int terms, int first, int end)
{
    for (int q = 0; q < terms; ++q) {
        if (first == 0)
            d_coefficients[q].reset(d_responses[q].rows(), basis.room());
        basis.project(read(d_responses[q], first), write(d_coefficients[q], first), end - first);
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
