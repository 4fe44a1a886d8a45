// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/dense.h"

namespace gr::fastfade::dense {

struct Eigensystem {
    std::vector<double> values; ///< largest first
    DenseMatrix vectors;        ///< one in each row
};

/// Of a Hermitian matrix, from its lower triangle.
Eigensystem hermitian_eigensystem(const DenseMatrix& matrix);

/// Of any square matrix.
std::vector<cf64> eigenvalues(const DenseMatrix& matrix);

} // namespace gr::fastfade::dense
