// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/error_rate.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/error_rate.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

/// Of 1 / (1 + exp |L|), with the exponential as the 16th power of three terms of its series.
float sum_error_chances(const float* llrs, size_t count)
{
    const Real one = splat(1.0F);
    Real sum = splat(0.0F);
    for (size_t i = 0; i < count; i += lanes) {
        const Real part = hn::Min(hn::Abs(load(llrs + i)) * splat(1.0F / 16), splat(4.0F));
        Real odds = hn::MulAdd(part, hn::MulAdd(part, splat(0.5F), one), one);
        for (int square = 0; square < 4; ++square)
            odds *= odds;
        sum += one / (one + odds);
    }
    return total(sum);
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(sum_error_chances);

double expected_error_rate(std::span<const float> llrs)
{
    if (llrs.empty())
        return 0.5;
    const size_t whole = llrs.size() / max_lanes * max_lanes;
    double sum = HWY_DYNAMIC_DISPATCH(sum_error_chances)(llrs.data(), whole);
    for (const float llr : llrs.subspan(whole))
        sum += 1 / (1 + std::exp(std::abs(double{llr})));
    return sum / static_cast<double>(llrs.size());
}

} // namespace gr::fastfade
#endif
