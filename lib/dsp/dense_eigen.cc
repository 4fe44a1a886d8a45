// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/dense_eigen.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace gr::fastfade::dense {
namespace {

template <typename T>
Eigen::MatrixX<T> to_eigen(const Dense<T>& matrix)
{
    return Eigen::Map<const Eigen::MatrixX<T>>(matrix[0], matrix.columns(), matrix.rows())
        .transpose();
}

} // namespace

template <typename T>
Eigensystem<T> hermitian_eigensystem(const Dense<T>& matrix)
{
    const int size = matrix.rows();
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixX<T>> solver(to_eigen(matrix));
    Eigensystem<T> system{std::vector<double>(size), Dense<T>(size, size)};
    for (int i = 0; i < size; ++i) {
        system.values[i] = solver.eigenvalues()[size - 1 - i];
        std::copy_n(solver.eigenvectors().col(size - 1 - i).data(), size, system.vectors[i]);
    }
    return system;
}

template Eigensystem<double> hermitian_eigensystem(const RealMatrix&);
template Eigensystem<cf64> hermitian_eigensystem(const DenseMatrix&);

bool invert_positive(RealMatrix& matrix)
{
    Eigen::Map<Eigen::MatrixXd> values(matrix[0], matrix.rows(), matrix.rows());
    const Eigen::LLT<Eigen::MatrixXd> factor(values);
    if (factor.info() != Eigen::Success)
        return false;
    factor.solveInPlace(values.setIdentity());
    return true;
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
