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

/// The same for a positive semidefinite matrix, without what lies below about `least`, and much
/// faster where that is most of it. There is at least one value.
Eigensystem<double> leading_eigensystem(const RealMatrix& matrix, double least);

/// Of any square matrix.
std::vector<cf64> eigenvalues(const DenseMatrix& matrix);

} // namespace gr::fastfade::dense
