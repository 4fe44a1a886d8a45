// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/estimate/path_kalman.h"

#include <algorithm>

namespace gr::fastfade {
namespace {

struct AnyShape {
    int paths;
    int basis_size;
    int order;
};

template <int size, int lags>
struct OnePath {
    static constexpr int paths = 1;
    static constexpr int basis_size = size;
    static constexpr int order = lags;
};

/// Sets an element of a Hermitian matrix, and its mirror image.
void set_pair(cf64* matrix, int size, int row, int column, cf64 value)
{
    if (row == column)
        value.imag(0);
    matrix[row * size + column] = value;
    matrix[column * size + row] = std::conj(value);
}

} // namespace

PathKalman::PathKalman(Dynamics dynamics, std::vector<double> powers)
    : d_dynamics(std::move(dynamics)), d_powers(std::move(powers)),
      d_size(static_cast<int>(d_powers.size()) * d_dynamics.size), d_state(state_size()),
      d_vector(state_size()), d_carried(static_cast<size_t>(d_size) * state_size())
{
    const double least = 1e-12 * *std::max_element(d_powers.begin(), d_powers.end());
    for (double& power : d_powers)
        power = std::max(power, least);
    restart();
}

void PathKalman::restart()
{
    const int basis_size = d_dynamics.size;
    const int stacked = basis_size * d_dynamics.order;
    std::fill(d_state.begin(), d_state.end(), 0.0);
    d_covariance.reset(state_size(), state_size());
    for (int path = 0; path < std::ssize(d_powers); ++path) {
        const auto index = [&](int i) {
            return i / basis_size * d_size + path * basis_size + i % basis_size;
        };
        for (int i = 0; i < stacked; ++i)
            for (int j = 0; j < stacked; ++j)
                d_covariance[index(i)][index(j)] =
                    d_powers[path] * d_dynamics.covariance[i * stacked + j];
    }
    d_has_precision = false;
}

template <typename Work>
void PathKalman::with_shape(const Work& work) const
{
    const AnyShape shape{static_cast<int>(d_powers.size()), d_dynamics.size, d_dynamics.order};
    if (shape.paths == 1 && shape.basis_size == 2 && shape.order == 2)
        work(OnePath<2, 2>());
    else if (shape.paths == 1 && shape.basis_size == 3 && shape.order == 2)
        work(OnePath<3, 2>());
    else
        work(shape);
}

void PathKalman::predict()
{
    if (!dense::is_bounded(coefficients()))
        restart();
    with_shape([&](auto shape) { predict(shape); });
}

template <typename Shape>
void PathKalman::predict(Shape shape)
{
    const int basis_size = shape.basis_size;
    const int paths = shape.paths;
    const int now = paths * basis_size;
    const int all = now * shape.order;
    const int past = all - now;
    // One element of S times `state` or its conjugate, with S the transition matrix's first rows.
    const auto advance = [&](const auto& dot, const cf64* state, int path, int q) {
        const cf64* row = &d_dynamics.transition[q * basis_size * shape.order];
        cf64 sum = 0;
        for (int lag = 0; lag < shape.order; ++lag)
            sum += dot(row + lag * basis_size, state + lag * now + path * basis_size, basis_size);
        return sum;
    };
    cf64* const covariance = d_covariance[0];
    cf64* const carried = d_carried.data(); // S P; row j of P is the conjugate of its column j

    for (int j = 0; j < all; ++j)
        for (int path = 0; path < paths; ++path)
            for (int q = 0; q < basis_size; ++q)
                carried[(path * basis_size + q) * all + j] =
                    advance(dense::dot_conj, covariance + j * all, path, q);
    for (int i = past - 1; i >= 0; --i)
        for (int j = 0; j < past; ++j)
            covariance[(now + i) * all + now + j] = covariance[i * all + j];
    for (int i = 0; i < now; ++i) {
        for (int j = 0; j < past; ++j)
            set_pair(covariance, all, i, now + j, carried[i * all + j]);
        for (int path = 0, j = 0; j <= i; ++path) {
            for (int q = 0; q < basis_size && j <= i; ++q, ++j) {
                cf64 value = advance(dense::dot_conj, carried + i * all, path, q);
                if (const int r = i - path * basis_size; r < basis_size)
                    value += d_powers[path] * d_dynamics.process_noise[q * basis_size + r];
                set_pair(covariance, all, j, i, value);
            }
        }
    }

    for (int path = 0; path < paths; ++path)
        for (int q = 0; q < basis_size; ++q)
            d_vector[path * basis_size + q] = advance(dense::dot, d_state.data(), path, q);
    for (int i = 0; i < past; ++i)
        d_vector[now + i] = d_state[i];
    d_state.swap(d_vector);
    d_has_precision = false;
}

void PathKalman::propose(const PathEvidence& evidence, Proposal& proposal)
{
    DenseMatrix& factor = proposal.factor;
    factor.reset(d_size, d_size);
    if (!d_has_precision) {
        for (int i = 0; i < d_size; ++i)
            std::copy_n(d_covariance[i], i + 1, factor[i]);
        dense::cholesky(factor);
        dense::invert(factor, d_precision);
        d_has_precision = true;
    }
    for (int i = 0; i < d_size; ++i)
        for (int j = 0; j <= i; ++j)
            factor[i][j] = d_precision[i][j] + evidence.information[i][j];
    dense::cholesky(factor);
    proposal.coefficients = evidence.gradient;
    dense::solve(factor, proposal.coefficients);
    for (int i = 0; i < d_size; ++i)
        proposal.coefficients[i] += d_state[i];
}

void PathKalman::accept(const Proposal& proposal)
{
    dense::invert(proposal.factor, d_posterior);
    accept_past(proposal);
    std::copy_n(proposal.coefficients.begin(), d_size, d_state.begin());
    for (int i = 0; i < d_size; ++i)
        std::copy_n(d_posterior[i], d_size, d_covariance[i]);
    d_has_precision = false;
}

// Earlier symbols are seen only through the current one: they follow it by their regression on
// it, G = P[past, now] inv(P[now, now]).
void PathKalman::accept_past(const Proposal& proposal)
{
    const int past = state_size() - d_size;
    d_work.reset(past, d_size);
    for (int j = 0; j < d_size; ++j)
        d_vector[j] = proposal.coefficients[j] - d_state[j];
    for (int i = 0; i < past; ++i) {
        for (int j = 0; j < d_size; ++j)
            d_work[i][j] = dense::dot_conj(d_covariance[d_size + i], d_precision[j], d_size);
        d_state[d_size + i] += dense::dot(d_work[i], d_vector.data(), d_size);
    }
    for (int i = 0; i < past; ++i) {
        cf64* row = d_covariance[d_size + i];
        for (int j = 0; j < d_size; ++j) {
            const cf64 updated = dense::dot_conj(d_work[i], d_posterior[j], d_size);
            d_vector[j] = updated - row[j];
            row[j] = updated;
            d_covariance[j][d_size + i] = std::conj(updated);
        }
        for (int j = 0; j <= i; ++j) {
            set_pair(d_covariance[0], state_size(), d_size + i, d_size + j,
                     row[d_size + j] + dense::dot_conj(d_vector.data(), d_work[j], d_size));
        }
    }
}

void PathKalman::observe(const cf64* row, cf64 value, double noise_variance)
{
    with_shape([&](auto shape) { observe(shape, row, value, noise_variance); });
}

template <typename Shape>
void PathKalman::observe(Shape shape, const cf64* row, cf64 value, double noise_variance)
{
    const int now = shape.paths * shape.basis_size;
    const int all = now * shape.order;
    cf64* const covariance = d_covariance[0];
    for (int i = 0; i < all; ++i)
        d_vector[i] = dense::dot_conj(covariance + i * all, row, now);
    const double scale = 1 / (dense::dot(row, d_vector.data(), now).real() + noise_variance);
    const cf64 innovation = value - dense::dot(row, d_state.data(), now);
    for (int i = 0; i < all; ++i) {
        const cf64 gain = d_vector[i] * scale;
        d_state[i] += gain * innovation;
        for (int j = 0; j <= i; ++j)
            set_pair(covariance, all, i, j,
                     covariance[i * all + j] - gain * std::conj(d_vector[j]));
    }
    d_has_precision = false;
}

// With L L^H the innovations' covariance, d_work = P K^H inv(L^H), conjugated; its last row is
// inv(L) times the innovations.
void PathKalman::observe(const DenseMatrix& regressors, std::span<const cf64> values,
                         const DenseMatrix& noise)
{
    const int all = state_size();
    const int count = regressors.rows();
    d_work.reset(all + 1, count);
    d_innovations = noise;
    for (int k = 0; k < count; ++k) {
        for (int i = 0; i < all; ++i)
            d_work[i][k] = d_vector[i] = dense::dot_conj(regressors[k], d_covariance[i], d_size);
        for (int m = 0; m <= k; ++m)
            d_innovations[k][m] += dense::dot_conj(d_vector.data(), regressors[m], d_size);
        d_work[all][k] = values[k] - dense::dot(regressors[k], d_state.data(), d_size);
    }
    dense::cholesky(d_innovations);
    for (int i = 0; i <= all; ++i)
        dense::solve_lower(d_innovations, std::span(d_work[i], count));
    for (int i = 0; i < all; ++i) {
        d_state[i] += dense::dot_conj(d_work[all], d_work[i], count);
        for (int j = 0; j <= i; ++j)
            set_pair(d_covariance[0], all, i, j,
                     d_covariance[i][j] - dense::dot_conj(d_work[j], d_work[i], count));
    }
    d_has_precision = false;
}

// Each term of a sum of products counts as two operations.

double PathKalman::predict_operations() const
{
    const double now = d_size;
    const double advances = now * state_size() + now * (now + 1) / 2 + now;
    return 2 * advances * d_dynamics.size * d_dynamics.order;
}

double PathKalman::update_operations() const
{
    const double now = d_size;
    const double past = state_size() - d_size;
    const double two_inverses = now * (now + 1) * (now + 2);
    const double of_past = past * now * (2 * now + 1 + (past + 1) / 2);
    return 2 * (two_inverses + now * now + of_past);
}

double PathKalman::observe_operations() const
{
    const double all = state_size();
    return 2 * ((all + 2) * d_size + all + all * (all + 1) / 2) + all;
}

double PathKalman::observe_operations(int observations) const
{
    const double all = state_size();
    const double count = observations;
    const double triangle = count * (count + 1) / 2;
    const double gains = (count * (all + 1) + triangle) * d_size;
    const double solutions = triangle * ((count + 2) / 3 + all + 1);
    return 2 * (gains + solutions + count * all * (all + 3) / 2);
}

} // namespace gr::fastfade
