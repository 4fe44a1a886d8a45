// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/row_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/row_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {
namespace {

/// From two vectors of interleaved parts.
HWY_INLINE Cx deinterleave(Real low, Real high)
{
#if HWY_TARGET == HWY_SCALAR
    return {low, high};
#else
    return {hn::ConcatEven(Tag(), high, low), hn::ConcatOdd(Tag(), high, low)};
#endif
}

/// The rows stay interleaved inside the loop, which then needs no shuffle.
void row_combination(const cf32* weights, rows::Strided rows, int count, int length, cf32* sum)
{
    for (int i = 0; i < padded(length); i += lanes) {
        Real low_by_re = splat(0.0F);
        Real high_by_re = low_by_re;
        Real low_by_im = low_by_re;
        Real high_by_im = low_by_re;
        for (int j = 0; j < count; ++j) {
            const float* const row = parts(rows.first + j * rows.pitch + i);
            const Real low = load(row);
            const Real high = load(row + lanes);
            const Cx weight = splat(weights[j]);
            low_by_re = hn::MulAdd(low, weight.re, low_by_re);
            high_by_re = hn::MulAdd(high, weight.re, high_by_re);
            low_by_im = hn::MulAdd(low, weight.im, low_by_im);
            high_by_im = hn::MulAdd(high, weight.im, high_by_im);
        }
        const Cx by_re = deinterleave(low_by_re, high_by_re);
        const Cx by_im = deinterleave(low_by_im, high_by_im);
        store(load(sum + i) + Cx{by_re.re - by_im.im, by_re.im + by_im.re}, sum + i);
    }
}

void row_products(rows::Strided a, rows::Strided b, int count, int length, cf32* out)
{
    for (int i = 0; i < padded(length); i += lanes) {
        Cx sum = splat(cf32{});
        for (int j = 0; j < count; ++j)
            sum =
                add_product(sum, load(a.first + j * a.pitch + i), load(b.first + j * b.pitch + i));
        store(sum, out + i);
    }
}

} // namespace
} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(row_combination);
HWY_EXPORT(row_products);

void rows::add_combination(const cf32* weights, Strided rows, int count, int length, cf32* sum)
{
    HWY_DYNAMIC_DISPATCH(row_combination)(weights, rows, count, length, sum);
}

void rows::sum_products(Strided a, Strided b, int count, int length, cf32* out)
{
    HWY_DYNAMIC_DISPATCH(row_products)(a, b, count, length, out);
}

} // namespace gr::fastfade
#endif
