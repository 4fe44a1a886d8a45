// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/dense.h"

namespace gr::fastfade::dense {

template <typename T>
struct Eigensystem {
    std::vector<double> values; ///< largest first
    Dense<T> vectors;           ///< one in each row
};

/// Of a Hermitian matrix, from its lower triangle.
template <typename T>
Eigensystem<T> hermitian_eigensystem(const Dense<T>& matrix);

/// Replaces a symmetric matrix by its inverse, if it is positive definite.
bool invert_positive(RealMatrix& matrix);

/// Of any square matrix.
std::vector<cf64> eigenvalues(const DenseMatrix& matrix);

} // namespace gr::fastfade::dense
