// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/gemm.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/gemm.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

#if HWY_TARGET == HWY_SCALAR
constexpr int gemm_step = 1;

template <int Rows, int Vectors>
void gemm_block(const cf32* a, ptrdiff_t a_stride, const cf32* b, ptrdiff_t b_stride, cf32* c,
                ptrdiff_t c_stride, int inner)
{
    for (int row = 0; row < Rows; ++row) {
        for (int column = 0; column < Vectors; ++column) {
            cf32 sum = 0;
            for (int i = 0; i < inner; ++i)
                sum += a[row * a_stride + i] * b[i * b_stride + column];
            c[row * c_stride + column] = sum;
        }
    }
}
#else
constexpr int gemm_step = lanes / 2;

/// `b` stays interleaved: it is summed times re(a) and times im(a), and crossed over at the end.
template <int Rows, int Vectors>
HWY_INLINE void gemm_block(const cf32* a, ptrdiff_t a_stride, const cf32* b, ptrdiff_t b_stride,
                           cf32* c, ptrdiff_t c_stride, int inner)
{
    std::array<std::array<Cx, Vectors>, Rows> sums;
    for (auto& row : sums)
        row.fill(splat(cf32()));
    for (int i = 0; i < inner; ++i) {
        for (ptrdiff_t v = 0; v < Vectors; ++v) {
            const Real values = load(reinterpret_cast<const float*>(b + i * b_stride) + v * lanes);
            for (int row = 0; row < Rows; ++row)
                sums[row][v] = sums[row][v] + splat(a[row * a_stride + i]) * values;
        }
    }
    const Real signs = hn::OddEven(splat(1.0F), splat(-1.0F));
    for (int row = 0; row < Rows; ++row)
        for (ptrdiff_t v = 0; v < Vectors; ++v)
            store(hn::MulAdd(hn::Reverse2(Tag(), sums[row][v].im), signs, sums[row][v].re),
                  reinterpret_cast<float*>(c + row * c_stride) + v * lanes);
}
#endif

template <int Rows, int Vectors>
void gemm_rows(const cf32* a, int a_stride, MatrixRef<const cf32> b, cf32* c, int c_stride,
               int inner, int columns)
{
    int column = 0;
    for (; column + (Vectors - 1) * gemm_step < columns; column += Vectors * gemm_step)
        gemm_block<Rows, Vectors>(a, a_stride, b.data + column, b.stride, c + column, c_stride,
                                  inner);
    for (; column < columns; column += gemm_step)
        gemm_block<Rows, 1>(a, a_stride, b.data + column, b.stride, c + column, c_stride, inner);
}

void gemm_kernel(MatrixRef<const cf32> a, MatrixRef<const cf32> b, MatrixRef<cf32> c, int rows,
                 int inner, int columns)
{
    constexpr int wide = lanes == max_lanes ? 3 : 1; // as many sums as there are registers for
    ptrdiff_t row = 0;
    for (; row + 4 <= rows; row += 4)
        gemm_rows<4, wide>(a.data + row * a.stride, a.stride, b, c.data + row * c.stride, c.stride,
                           inner, columns);
    for (; row < rows; ++row)
        gemm_rows<1, 3>(a.data + row * a.stride, a.stride, b, c.data + row * c.stride, c.stride,
                        inner, columns);
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(gemm_kernel);

void gemm(MatrixRef<const cf32> a, MatrixRef<const cf32> b, MatrixRef<cf32> c, int rows, int inner,
          int columns)
{
    HWY_DYNAMIC_DISPATCH(gemm_kernel)(a, b, c, rows, inner, columns);
}

} // namespace gr::fastfade
#endif
