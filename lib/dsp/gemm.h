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

/// The product is written, and `b` is read, in whole groups of this many columns.
constexpr int gemm_columns = 8;

/// c = a b, for `a` of rows x inner and `b` of inner x columns. These matrices are too small to
/// repay a BLAS call.
void gemm(MatrixRef<const cf32> a, MatrixRef<const cf32> b, MatrixRef<cf32> c, int rows, int inner,
          int columns);

} // namespace gr::fastfade
