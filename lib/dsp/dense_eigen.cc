// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/dense_eigen.h"

#include <Eigen/Eigenvalues>

namespace gr::fastfade::dense {
namespace {

Eigen::MatrixXcd to_eigen(const DenseMatrix& matrix)
{
    return Eigen::Map<const Eigen::MatrixXcd>(matrix[0], matrix.columns(), matrix.rows())
        .transpose();
}

} // namespace

Eigensystem hermitian_eigensystem(const DenseMatrix& matrix)
{
    const int size = matrix.rows();
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solver(to_eigen(matrix));
    Eigensystem system{std::vector<double>(size), DenseMatrix(size, size)};
    for (int i = 0; i < size; ++i) {
        system.values[i] = solver.eigenvalues()[size - 1 - i];
        std::copy_n(solver.eigenvectors().col(size - 1 - i).data(), size, system.vectors[i]);
    }
    return system;
}

std::vector<cf64> eigenvalues(const DenseMatrix& matrix)
{
    const Eigen::ComplexSchur<Eigen::MatrixXcd> schur(to_eigen(matrix), false);
    std::vector<cf64> values(matrix.rows());
    for (int i = 0; i < matrix.rows(); ++i)
        values[i] = schur.matrixT()(i, i);
    return values;
}

} // namespace gr::fastfade::dense
