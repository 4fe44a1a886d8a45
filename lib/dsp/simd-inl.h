// SPDX-License-Identifier: GPL-3.0-or-later
// Real and complex vectors for the Highway kernels. Included once per instruction set.
#if defined(FASTFADE_SIMD_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FASTFADE_SIMD_INL_H
#undef FASTFADE_SIMD_INL_H
#else
#define FASTFADE_SIMD_INL_H
#endif

#include "dsp/plane.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, max_lanes>;
using Real = hn::Vec<Tag>;
constexpr int lanes = static_cast<int>(hn::MaxLanes(Tag()));

struct Cx {
    Real re;
    Real im;
};

HWY_INLINE Real splat(float value)
{
    return hn::Set(Tag(), value);
}
HWY_INLINE Cx splat(cf32 value)
{
    return {splat(value.real()), splat(value.imag())};
}
HWY_INLINE Real load(const float* from)
{
    return hn::LoadU(Tag(), from);
}
HWY_INLINE void store(Real value, float* to)
{
    hn::StoreU(value, Tag(), to);
}
HWY_INLINE Cx load(const cf32* from)
{

#if HWY_TARGET == HWY_SCALAR
    return {load(parts(from)), load(parts(from) + 1)};
#else
    const Real low = load(parts(from));
    const Real high = load(parts(from) + lanes);
    return {hn::ConcatEven(Tag(), high, low), hn::ConcatOdd(Tag(), high, low)};
#endif
}
HWY_INLINE void store(Cx value, cf32* to)
{
    hn::StoreInterleaved2(value.re, value.im, Tag(), parts(to));
}

HWY_INLINE Cx operator+(Cx a, Cx b)
{
    return {a.re + b.re, a.im + b.im};
}
HWY_INLINE Cx operator-(Cx a, Cx b)
{
    return {a.re - b.re, a.im - b.im};
}
HWY_INLINE Cx operator*(Cx a, Real b)
{
    return {a.re * b, a.im * b};
}
HWY_INLINE Cx operator*(Cx a, Cx b)
{
    return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
}
HWY_INLINE Cx conj(Cx a)
{
    return {a.re, hn::Neg(a.im)};
}
HWY_INLINE Real norm(Cx a)
{
    return hn::MulAdd(a.re, a.re, a.im * a.im);
}
/// sum + a b
HWY_INLINE Cx add_product(Cx sum, Cx a, Cx b)
{
    return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
            hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
}
/// sum - a b
HWY_INLINE Cx sub_product(Cx sum, Cx a, Cx b)
{
    return {hn::MulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, sum.re)),
            hn::NegMulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, sum.im))};
}
/// sum + conj(a) b
HWY_INLINE Cx add_conj_product(Cx sum, Cx a, Cx b)
{
    return {hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
            hn::NegMulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
}
/// sum - conj(a) b
HWY_INLINE Cx sub_conj_product(Cx sum, Cx a, Cx b)
{
    return {hn::NegMulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, sum.re)),
            hn::MulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, sum.im))};
}
HWY_INLINE float total(Real a)
{
    return hn::GetLane(hn::SumOfLanes(Tag(), a));
}
HWY_INLINE cf32 total(Cx a)
{
    return {total(a.re), total(a.im)};
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
