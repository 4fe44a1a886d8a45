// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/detect/information.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/detect/information.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

/// The entropy of a bit is within 0.02 of 1 / (1 + 0.18 L^2 + 0.0125 L^4).
float sum_entropies(const float* llrs, size_t count)
{
    const Real one = splat(1.0F);
    Real sum = splat(0.0F);
    for (size_t i = 0; i < count; i += lanes) {
        const Real square = load(llrs + i) * load(llrs + i);
        sum += one / hn::MulAdd(square, hn::MulAdd(square, splat(0.0125F), splat(0.18F)), one);
    }
    return total(sum);
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(sum_entropies);

double mutual_information(std::span<const float> llrs)
{
    const size_t count = llrs.size() / max_lanes * max_lanes;
    if (count == 0)
        return 1;
    return 1 - HWY_DYNAMIC_DISPATCH(sum_entropies)(llrs.data(), count) / static_cast<double>(count);
}

} // namespace gr::fastfade
#endif
