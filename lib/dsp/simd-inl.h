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

#include <array>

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
/// As floats. Highway's own stores may alias anything, so that a loop would read every pointer and
/// size again after each.
HWY_INLINE void store(Real value, float* to)
{
    using Floats [[gnu::vector_size(sizeof(Real)), gnu::aligned(alignof(float))]] = float;
    *reinterpret_cast<Floats*>(to) = __builtin_bit_cast(Floats, value);
}
HWY_INLINE Cx load(const cf32* from)
{
#if HWY_TARGET == HWY_SCALAR
    return {load(parts(from)), load(parts(from) + 1)};
#elif HWY_TARGET == HWY_AVX2 // the loads cross the halves, which a shuffle does slowly
    const __m256 low = _mm256_loadu2_m128(parts(from + 4), parts(from));
    const __m256 high = _mm256_loadu2_m128(parts(from + 6), parts(from + 2));
    return {{_mm256_shuffle_ps(low, high, 0b10'00'10'00)},
            {_mm256_shuffle_ps(low, high, 0b11'01'11'01)}};
#else
    const Real low = load(parts(from));
    const Real high = load(parts(from) + lanes);
    return {hn::ConcatEven(Tag(), high, low), hn::ConcatOdd(Tag(), high, low)};
#endif
}
/// The first `count` values, then zeros.
template <typename T>
HWY_INLINE auto load_first(const T* from, int count)
{
    std::array<T, lanes> values{};
    std::copy_n(from, count, values.begin());
    return load(values.data());
}
HWY_INLINE void store(Cx value, cf32* to)
{
#if HWY_TARGET == HWY_AVX2
    const Real low = hn::InterleaveLower(Tag(), value.re, value.im);
    const Real high = hn::InterleaveUpper(Tag(), value.re, value.im);
    store(hn::ConcatLowerLower(Tag(), high, low), parts(to));
    store(hn::ConcatUpperUpper(Tag(), high, low), parts(to) + lanes);
#else
    hn::StoreInterleaved2(value.re, value.im, Tag(), parts(to));
#endif
}

/// The rows of a square become its columns.
HWY_INLINE void transpose(std::array<Real, lanes>& rows)
{
#if HWY_TARGET == HWY_AVX2
    const auto shuffle = [&](auto low, auto high, int distance) HWY_ATTR {
        for (int i = 0; i < lanes; ++i) {
            if ((i & distance) == 0) {
                const Real first = rows[i];
                rows[i] = low(first, rows[i + distance]);
                rows[i + distance] = high(first, rows[i + distance]);
            }
        }
    };
    const auto lower = [](Real a, Real b) HWY_ATTR { return hn::InterleaveLower(Tag(), a, b); };
    const auto upper = [](Real a, Real b) HWY_ATTR { return hn::InterleaveUpper(Tag(), a, b); };
    shuffle(lower, upper, 2);
    shuffle(lower, upper, 1);
    shuffle([](Real a, Real b) HWY_ATTR { return hn::ConcatLowerLower(Tag(), b, a); },
            [](Real a, Real b) HWY_ATTR { return hn::ConcatUpperUpper(Tag(), b, a); }, 4);
#elif HWY_TARGET != HWY_SCALAR
    for (int round = 1; round < lanes; round *= 2) {
        const std::array<Real, lanes> last = rows;
        for (size_t i = 0; i < lanes / 2; ++i) {
            rows[i] = hn::ConcatEven(Tag(), last[2 * i + 1], last[2 * i]);
            rows[i + lanes / 2] = hn::ConcatOdd(Tag(), last[2 * i + 1], last[2 * i]);
        }
    }
#else
    (void)rows;
#endif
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
