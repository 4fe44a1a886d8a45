// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/gemm.h"

#include <array>
#include <bit>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/gemm.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {
namespace product {

/// An element in every place of a vector that starts at this float of a row.
HWY_INLINE Real repeat(float value, int /*first*/)
{
    return splat(value);
}
HWY_INLINE Real repeat(const cf32& value, [[maybe_unused]] int first)
{
#if HWY_TARGET == HWY_SCALAR
    return splat(first % 2 == 0 ? value.real() : value.imag());
#else
    return hn::BitCast(Tag(),
                       hn::Set(hn::Repartition<double, Tag>(), std::bit_cast<double>(value)));
#endif
}

/// Works out floats `first` up to `end` of `Rows` rows, in blocks whose sums stay in registers.
template <int Rows, int Vectors, typename T>
void rows_of(MatrixRef<const T> a, MatrixRef<const float> b, MatrixRef<T> c, int inner, int first,
             int end)
{
    for (; first + (Vectors - 1) * lanes < end; first += Vectors * lanes) {
        std::array<Real, Rows * Vectors> sums;
        sums.fill(splat(0.0F));
        for (ptrdiff_t i = 0; i < inner; ++i) {
            const float* const values = b.data + i * b.stride + first;
#pragma GCC unroll 16
            for (ptrdiff_t k = 0; k < Rows * Vectors; ++k)
                sums[k] =
                    hn::MulAdd(repeat(a.data[k / Vectors * a.stride + i], first + k % Vectors),
                               load(values + k % Vectors * lanes), sums[k]);
        }
#pragma GCC unroll 16
        for (ptrdiff_t k = 0; k < Rows * Vectors; ++k)
            store(sums[k], reinterpret_cast<float*>(c.data + k / Vectors * c.stride) + first +
                               k % Vectors * lanes);
    }
    if constexpr (Vectors > 1)
        if (first < end)
            rows_of<Rows, Vectors - 1>(a, b, c, inner, first, end);
}

template <typename T>
void multiply(MatrixRef<const T> a, MatrixRef<const float> b, MatrixRef<T> c, int rows, int inner,
              int floats)
{
    for (; rows >= 4; rows -= 4, a.data += 4 * a.stride, c.data += 4 * c.stride)
        rows_of<4, 3>(a, b, c, inner, 0, floats);
    if (rows == 3)
        rows_of<3, 3>(a, b, c, inner, 0, floats);
    else if (rows == 2)
        rows_of<2, 4>(a, b, c, inner, 0, floats);
    else if (rows == 1)
        rows_of<1, 6>(a, b, c, inner, 0, floats);
}

} // namespace product

void real_gemm(MatrixRef<const float> a, MatrixRef<const float> b, MatrixRef<float> c, int rows,
               int inner, int columns)
{
    product::multiply(a, b, c, rows, inner, columns);
}

void mixed_gemm(MatrixRef<const cf32> a, MatrixRef<const float> b, MatrixRef<cf32> c, int rows,
                int inner, int columns)
{
    product::multiply(a, b, c, rows, inner, 2 * columns);
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(real_gemm);
HWY_EXPORT(mixed_gemm);

void gemm(MatrixRef<const float> a, const Plane<float>& b, MatrixRef<float> c, int rows, int inner,
          int columns)
{
    HWY_DYNAMIC_DISPATCH(real_gemm)(a, read(b), c, rows, inner, columns);
}

void gemm(MatrixRef<const cf32> a, const Plane<float>& doubled_b, MatrixRef<cf32> c, int rows,
          int inner, int columns)
{
    HWY_DYNAMIC_DISPATCH(mixed_gemm)(a, read(doubled_b), c, rows, inner, columns);
}

} // namespace gr::fastfade
#endif
