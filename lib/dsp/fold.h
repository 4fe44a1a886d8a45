// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/gemm.h"

namespace gr::fastfade {

/// A unitary map under which a row that mirrors into its own conjugate becomes real. With a and b
/// the k-th elements from the two ends, element k becomes (a + b) / sqrt(2). The middle one stays,
/// and element k after it becomes -j (a - b) / sqrt(2). `in` and `out` must not overlap.
void fold(MatrixRef<const cf32> in, MatrixRef<cf32> out, int rows, int width);
void unfold(MatrixRef<const cf32> in, MatrixRef<cf32> out, int rows, int width);

} // namespace gr::fastfade
