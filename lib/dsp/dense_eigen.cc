// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/dense_eigen.h"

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

/// Cholesky's factor L, with pivoting, stops early. L^T L has the eigenvalues of L L^T.
Eigensystem<double> leading_eigensystem(const RealMatrix& matrix, double least)
{
    const int size = matrix.rows();
    const Eigen::Map<const Eigen::MatrixXd> whole(matrix[0], size, size);
    Eigen::MatrixXd factor(size, size);
    Eigen::VectorXd left = whole.diagonal();
    int rank = 0;
    for (Eigen::Index pivot = 0; rank < size && left.maxCoeff(&pivot) > least; ++rank) {
        factor.col(rank) = whole.col(pivot);
        for (int earlier = 0; earlier < rank; ++earlier)
            factor.col(rank) -= factor(pivot, earlier) * factor.col(earlier);
        factor.col(rank) /= std::sqrt(left[pivot]);
        left -= factor.col(rank).cwiseAbs2();
    }
    if (rank == 0)
        return hermitian_eigensystem(matrix);

    RealMatrix gram(rank, rank);
    for (int i = 0; i < rank; ++i)
        for (int j = 0; j <= i; ++j)
            gram[i][j] = factor.col(i).dot(factor.col(j));
    const Eigensystem small = hermitian_eigensystem(gram);
    Eigensystem<double> system{small.values, RealMatrix(rank, size)};
    for (int i = 0; i < rank; ++i) {
        Eigen::Map<Eigen::VectorXd> vector(system.vectors[i], size);
        for (int j = 0; j < rank; ++j)
            vector += small.vectors[i][j] * factor.col(j);
        vector.normalize();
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
