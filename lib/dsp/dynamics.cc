// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/dynamics.h"

#include <Eigen/Cholesky>

#include <cmath>
#include <numbers>

namespace gr::fastfade {
namespace {

using Matrix = Eigen::Matrix<cf64, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

std::vector<cf64> flatten(const Matrix& matrix)
{
    return {matrix.data(), matrix.data() + matrix.size()};
}

/// The covariance of (c[n], ..., c[n-order]).
Matrix stacked_covariance(const Basis& basis, double symbol_len, const DopplerSpectrum& spectrum,
                          int order)
{
    const int count = basis.size() * (order + 1);
    Matrix covariance = Matrix::Zero(count, count);
    Eigen::VectorXcd stack(count);
    for (const DopplerLine& line : spectrum) {
        const std::vector<cf64> tone = basis.tone(line.shift / symbol_len);
        for (int i = 0; i < count; ++i) {
            const int lag = i / basis.size();
            stack[i] = tone[i % basis.size()] *
                       std::polar(std::sqrt(line.power), -2 * std::numbers::pi * line.shift * lag);
        }
        covariance.noalias() += stack * stack.adjoint();
    }
    return covariance;
}

} // namespace

DopplerSpectrum jakes_spectrum(double spread, double centre, int lines)
{
    DopplerSpectrum spectrum(lines);
    for (int i = 0; i < lines; ++i)
        spectrum[i] = {centre + spread * std::cos(std::numbers::pi * (i + 0.5) / lines),
                       1.0 / lines};
    return spectrum;
}

Dynamics fit_dynamics(const Basis& basis, double symbol_len, const DopplerSpectrum& spectrum,
                      int order, double loading)
{
    constexpr double least_variance = 1e-24; // of a coefficient that a still channel leaves at 0
    const int size = basis.size();
    const int past = size * order;
    Matrix stacked = stacked_covariance(basis, symbol_len, spectrum, order);
    for (int i = 0; i < stacked.rows(); ++i)
        stacked(i, i) = stacked(i, i).real() * (1 + loading) + least_variance;

    const Matrix state = stacked.bottomRightCorner(past, past);
    const Matrix cross = stacked.bottomLeftCorner(past, size);
    const Matrix transition = state.ldlt().solve(cross).adjoint();
    const Matrix noise = stacked.topLeftCorner(size, size) - transition.lazyProduct(cross);
    return {size, order, flatten(transition), flatten((noise + noise.adjoint()) / 2),
            flatten(state)};
}

void damp(Dynamics& dynamics, double rate)
{
    const int size = dynamics.size;
    const Eigen::Map<const Matrix> covariance(dynamics.covariance.data(), size, size);
    Eigen::Map<Matrix> transition(dynamics.transition.data(), size, size);
    Eigen::Map<Matrix> noise(dynamics.process_noise.data(), size, size);
    const Matrix factor = covariance.llt().matrixL();
    // The last row of the factor's inverse picks the unexplained part, which has this variance.
    const double variance = std::norm(factor(size - 1, size - 1));
    const Matrix inverse =
        factor.triangularView<Eigen::Lower>().solve(Matrix::Identity(size, size));
    const double kept = std::exp(-rate);
    Matrix step = Matrix::Identity(size, size);
    step.row(size - 1) -= (1 - kept) * factor(size - 1, size - 1) * inverse.row(size - 1);
    transition = step.lazyProduct(transition).eval();
    noise = step.lazyProduct(noise).eval().lazyProduct(step.adjoint()).eval();
    noise(size - 1, size - 1) += (1 - kept * kept) * variance;
}

} // namespace gr::fastfade
