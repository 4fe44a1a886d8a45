// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/plane.h"
#include "frontend/find/known_pairs.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "frontend/find/pair_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

void keep_phases_of(cf32* values, int count)
{
    const Real tiny = splat(1e-30F);
    for (int i = 0; i < count; i += lanes) {
        const Cx value = load(values + i);
        store(value * (splat(1.0F) / hn::Sqrt(norm(value) + tiny)), values + i);
    }
}

/// The parts of the products stay interleaved. They are summed once with the real and once with
/// the imaginary parts of the weights, so the loop has no shuffle.
void correlate_at_shifts(std::span<const int> starts, const cf32* weights, const cf32* products,
                         int shifts, cf32* sums)
{
    constexpr int vectors = std::min(4, 2 * max_lanes / lanes);
    constexpr int group = vectors * lanes / 2;
    for (int shift = 0; shift < shifts; shift += group) {
        std::array<Cx, vectors> totals;
        totals.fill(splat(cf32()));
        for (size_t i = 0; i < starts.size(); ++i) {
            const Cx weight = splat(weights[i]);
            const float* const row = parts(products + starts[i] + shift);
#pragma GCC unroll 4
            for (int v = 0; v < vectors; ++v) {
                const Real value = load(row + v * lanes);
                totals[v] = {hn::MulAdd(weight.re, value, totals[v].re),
                             hn::MulAdd(weight.im, value, totals[v].im)};
            }
        }
        std::array<cf32, group> by_real;
        std::array<cf32, group> by_imaginary;
#pragma GCC unroll 4
        for (int v = 0; v < vectors; ++v) {
            store(totals[v].re, parts(by_real.data()) + v * lanes);
            store(totals[v].im, parts(by_imaginary.data()) + v * lanes);
        }
        for (int s = 0; s < group; ++s)
            sums[shift + s] = by_real[s] + cf32(-by_imaginary[s].imag(), by_imaginary[s].real());
    }
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(keep_phases_of);
HWY_EXPORT(correlate_at_shifts);

void keep_phases(cf32* values, int count)
{
    HWY_DYNAMIC_DISPATCH(keep_phases_of)(values, count);
}

void correlate_pairs(std::span<const int> starts, const cf32* weights, const cf32* products,
                     int shifts, cf32* sums)
{
    HWY_DYNAMIC_DISPATCH(correlate_at_shifts)(starts, weights, products, shifts, sums);
}

} // namespace gr::fastfade
#endif
