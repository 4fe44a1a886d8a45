// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fold.h"

#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/fold.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {
namespace folding {

constexpr float root_half = std::numbers::sqrt2_v<float> / 2;

template <bool Forward>
HWY_INLINE void one_by_one(const cf32* in, cf32* out, int width)
{
    const int after = (width + 1) / 2;
    for (int k = 0; k < width / 2; ++k) {
        if constexpr (Forward) {
            out[k] = root_half * (in[k] + in[width - 1 - k]);
            out[after + k] = cf32(0, -root_half) * (in[k] - in[width - 1 - k]);
        } else {
            out[k] = root_half * in[k] + cf32(0, root_half) * in[after + k];
            out[width - 1 - k] = root_half * in[k] - cf32(0, root_half) * in[after + k];
        }
    }
}

#if HWY_TARGET != HWY_SCALAR
constexpr int step = lanes / 2;

/// The parts stay interleaved. Reversing all floats mirrors the elements and swaps their parts.
template <bool Forward>
HWY_INLINE void by_vectors(const cf32* in, cf32* out, int width)
{
    const auto get = [&](int k) HWY_ATTR { return load(parts(in + k)); };
    const auto put = [&](Real value, int k) HWY_ATTR { store(value, parts(out + k)); };
    const Real times_j = hn::OddEven(splat(root_half), splat(-root_half)); // once swapped
    const int after = (width + 1) / 2;
    for (int next = 0; next < width / 2; next += step) {
        const int k = std::min(next, width / 2 - step); // the last vector overlaps
        if constexpr (Forward) {
            const Real a = get(k);
            const Real b = hn::Reverse2(Tag(), hn::Reverse(Tag(), get(width - step - k)));
            put((a + b) * splat(root_half), k);
            put(hn::Reverse2(Tag(), b - a) * times_j, after + k);
        } else {
            const Real even = get(k) * splat(root_half);
            const Real odd = hn::Reverse2(Tag(), get(after + k)) * times_j;
            put(even + odd, k);
            put(hn::Reverse2(Tag(), hn::Reverse(Tag(), even - odd)), width - step - k);
        }
    }
}
#endif

template <bool Forward>
void each_row(MatrixRef<const cf32> in, MatrixRef<cf32> out, int rows, int width)
{
    for (; rows > 0; --rows, in.data += in.stride, out.data += out.stride) {
        out.data[width / 2] = in.data[width / 2];
#if HWY_TARGET != HWY_SCALAR
        if (width >= lanes) {
            by_vectors<Forward>(in.data, out.data, width);
            continue;
        }
#endif
        one_by_one<Forward>(in.data, out.data, width);
    }
}

} // namespace folding

void fold_rows(MatrixRef<const cf32> in, MatrixRef<cf32> out, int rows, int width)
{
    folding::each_row<true>(in, out, rows, width);
}

void unfold_rows(MatrixRef<const cf32> in, MatrixRef<cf32> out, int rows, int width)
{
    folding::each_row<false>(in, out, rows, width);
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(fold_rows);
HWY_EXPORT(unfold_rows);

void fold(MatrixRef<const cf32> in, MatrixRef<cf32> out, int rows, int width)
{
    HWY_DYNAMIC_DISPATCH(fold_rows)(in, out, rows, width);
}

void unfold(MatrixRef<const cf32> in, MatrixRef<cf32> out, int rows, int width)
{
    HWY_DYNAMIC_DISPATCH(unfold_rows)(in, out, rows, width);
}

} // namespace gr::fastfade
#endif
