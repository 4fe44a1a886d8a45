// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/dense.h"

#include <algorithm>
#include <cmath>

namespace gr::fastfade::dense {

void cholesky(DenseMatrix& matrix)
{
    constexpr double least_share = 1e-14;
    constexpr double least_pivot = 1e-150;
    for (int j = 0; j < matrix.rows(); ++j) {
        const double diagonal = matrix[j][j].real();
        const double pivot = diagonal - dot_conj(matrix[j], matrix[j], j).real();
        const double root = std::sqrt(std::max({pivot, least_share * diagonal, least_pivot}));
        matrix[j][j] = root;
        const double scale = pivot > least_share * diagonal ? 1 / root : 0;
        for (int i = j + 1; i < matrix.rows(); ++i)
            matrix[i][j] = (matrix[i][j] - dot_conj(matrix[i], matrix[j], j)) * scale;
    }
}

void solve_lower(const DenseMatrix& factor, std::span<cf64> x)
{
    for (int i = 0; i < factor.rows(); ++i)
        x[i] = (x[i] - dot(factor[i], x.data(), i)) / factor[i][i].real();
}

void solve(const DenseMatrix& factor, std::span<cf64> x)
{
    solve_lower(factor, x);
    for (int i = factor.rows() - 1; i >= 0; --i) {
        const cf64 value = x[i] /= factor[i][i].real();
        for (int j = 0; j < i; ++j)
            x[j] -= std::conj(factor[i][j]) * value;
    }
}

void invert(const DenseMatrix& factor, DenseMatrix& inverse)
{
    const int size = factor.rows();
    inverse.reset(size, size);
    // Row j first holds column j of inv(L), from the diagonal on.
    for (int i = 0; i < size; ++i) {
        const double scale = 1 / factor[i][i].real();
        for (int j = 0; j < i; ++j)
            inverse[j][i] = -scale * dot(factor[i] + j, inverse[j] + j, i - j);
        inverse[i][i] = scale;
    }
    for (int i = 0; i < size; ++i) {
        for (int j = i; j < size; ++j) {
            inverse[j][i] = dot_conj(inverse[i] + j, inverse[j] + j, size - j);
            inverse[i][j] = std::conj(inverse[j][i]);
        }
    }
}

} // namespace gr::fastfade::dense
