// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel/kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {
namespace {

void combine_rows(const Plane<cf32>& rows, const cf32* weights, cf32* out)
{
    for (int t = 0; t < rows.stride(); t += lanes) {
        Cx sum = splat(cf32());
        for (int i = 0; i < rows.rows(); ++i)
            sum = sum + splat(weights[i]) * load(rows[i] + t);
        store(sum, out + t);
    }
}

void interpolate(const std::array<cf32, 4>& knots, float start, float step, int count, cf32* out)
{
    const auto [before, left, right, after] = knots;
    const cf32 cubic = (after - before) / 6.0F + (left - right) / 2.0F;
    const cf32 square = (before + right) / 2.0F - left;
    const cf32 linear = right - left - square - cubic;
    for (int t = 0; t < count; t += lanes) {
        const Real x = hn::MulAdd(hn::Iota(Tag(), t), splat(step), splat(start));
        store(((splat(cubic) * x + splat(square)) * x + splat(linear)) * x + splat(left), out + t);
    }
}

void rotate(cf32 factor, const cf32* turns, int count, cf32* values)
{
    for (int t = 0; t < count; t += lanes)
        store(load(values + t) * (splat(factor) * load(turns + t)), values + t);
}

void add_path(std::span<const float> taps, const float* re, const float* im, const cf32* gains,
              int count, cf32* out)
{
    for (int t = 0; t < count; t += lanes) {
        Cx sum = splat(cf32());
        for (size_t i = 0; i < taps.size(); ++i) {
            const Real tap = splat(taps[i]);
            sum = {hn::MulAdd(tap, load(re + t + i), sum.re),
                   hn::MulAdd(tap, load(im + t + i), sum.im)};
        }
        store(add_product(load(out + t), load(gains + t), sum), out + t);
    }
}

cf32 blended_product(const float* lower, const float* upper, float share, const cf32* in, int count)
{
    Cx sum = splat(cf32());
    for (int i = 0; i < count; i += lanes) {
        const Real low = load(lower + i);
        sum = sum + load(in + i) * hn::MulAdd(splat(share), load(upper + i) - low, low);
    }
    return total(sum);
}

void gaussians(const float* levels, const float* angles, int count, cf32* out)
{
    for (int t = 0; t < count; t += lanes) {
        const Real magnitude = hn::Sqrt(hn::Abs(hn::Log(Tag(), load(levels + t))));
        const Real angle = load(angles + t);
        store(Cx{hn::Cos(Tag(), angle), hn::Sin(Tag(), angle)} * magnitude, out + t);
    }
}

} // namespace
} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(combine_rows);
HWY_EXPORT(interpolate);
HWY_EXPORT(rotate);
HWY_EXPORT(add_path);
HWY_EXPORT(blended_product);
HWY_EXPORT(gaussians);

void channel_kernels::combine_rows(const Plane<cf32>& rows, const cf32* weights, cf32* out)
{
    HWY_DYNAMIC_DISPATCH(combine_rows)(rows, weights, out);
}

void channel_kernels::interpolate(const std::array<cf32, 4>& knots, float start, float step,
                                  int count, cf32* out)
{
    HWY_DYNAMIC_DISPATCH(interpolate)(knots, start, step, count, out);
}

void channel_kernels::rotate(cf32 factor, const cf32* turns, int count, cf32* values)
{
    HWY_DYNAMIC_DISPATCH(rotate)(factor, turns, count, values);
}

void channel_kernels::add_path(std::span<const float> taps, const float* re, const float* im,
                               const cf32* gains, int count, cf32* out)
{
    HWY_DYNAMIC_DISPATCH(add_path)(taps, re, im, gains, count, out);
}

cf32 channel_kernels::blended_product(const float* lower, const float* upper, float share,
                                      const cf32* in, int count)
{
    return HWY_DYNAMIC_DISPATCH(blended_product)(lower, upper, share, in, count);
}

void channel_kernels::gaussians(const float* levels, const float* angles, int count, cf32* out)
{
    HWY_DYNAMIC_DISPATCH(gaussians)(levels, angles, count, out);
}

} // namespace gr::fastfade
#endif
