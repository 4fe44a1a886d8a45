// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

namespace gr::fastfade {

/// A row-major matrix inside some larger array.
template <typename T>
struct MatrixRef {
    T* data;
    int stride;
};

template <typename T>
MatrixRef<const T> read(const Plane<T>& plane, int first_row = 0)
{
    return {plane[first_row], plane.stride()};
}

template <typename T>
MatrixRef<T> write(Plane<T>& plane, int first_row = 0)
{
    return {plane[first_row], plane.stride()};
}

/// A complex product is written in whole groups of this many columns, and a real one of twice that.
constexpr int gemm_columns = max_lanes / 2;

/// c = a b, for `a` of rows x inner and `b` of inner x columns. These matrices are too small to
/// repay a BLAS call.
void gemm(MatrixRef<const float> a, const Plane<float>& b, MatrixRef<float> c, int rows, int inner,
          int columns);
/// The same for a complex `a` and a real `b`, in whose rows each element stands twice.
void gemm(MatrixRef<const cf32> a, const Plane<float>& doubled_b, MatrixRef<cf32> c, int rows,
          int inner, int columns);

} // namespace gr::fastfade
