// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <vector>

namespace gr::fastfade {

using cf64 = std::complex<double>;

/// Functions of time that a path's gain is expanded in: gain(t) = sum_q c[q] functions[q][t].
/// They are orthogonal, and each has a mean square of one.
struct Basis {
    std::vector<std::vector<cf64>> functions;

    int size() const { return static_cast<int>(functions.size()); }
    int length() const { return static_cast<int>(functions.front().size()); }
    /// The coefficients of a tone of `frequency` cycles per sample with phase 0 at t = 0.
    std::vector<cf64> tone(double frequency) const;
};

/// Gram-Schmidt: the basis whose first q functions span what the first q given ones span.
Basis orthonormalise(std::vector<std::vector<cf64>> functions);

/// Discrete Legendre polynomials of degree 0 to size - 1. They span what raw powers of the sample
/// index span, whose variances differ by too many decades for float.
Basis polynomial_basis(int size, int length);

} // namespace gr::fastfade
