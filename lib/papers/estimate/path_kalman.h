// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/dense.h"
#include "dsp/dynamics.h"

namespace gr::fastfade {

/// What observations y = K c + w, with noise covariance V, say about a prediction of c.
struct PathEvidence {
    DenseMatrix information;    ///< K^H inv(V) K; only its lower triangle is read
    std::vector<cf64> gradient; ///< K^H inv(V) (y - K prediction)
};

/// The Kalman filter of the paths' basis coefficients (Hijazi and Ros 2010, eqs. 17 to 23).
///
/// The update is in information form, so its cost does not depend on the number of observations.
/// It comes in two steps: any number of proposals from the same prediction, then one is accepted.
class PathKalman
{
public:
    struct Proposal {
        DenseMatrix factor; ///< Cholesky's, of the inverse of the error covariance
        std::vector<cf64> coefficients;
    };

    /// \param dynamics of a unit-power path
    PathKalman(Dynamics dynamics, std::vector<double> powers);

    /// Goes back to knowing only the statistics.
    void restart();
    /// Moves on by one symbol; from the start, where the estimate has run away.
    void predict();
    void propose(const PathEvidence& evidence, Proposal& proposal);
    void accept(const Proposal& proposal);
    /// The whole update for the scalar `value` = row . c + noise, which needs no inverse.
    void observe(const cf64* row, cf64 value, double noise_variance);

    /// The whole update in covariance form, which factorises the covariance of the innovations.
    /// \param regressors K, a row for each observation
    /// \param noise      the observations' covariance; only its lower triangle is read
    void observe(const DenseMatrix& regressors, std::span<const cf64> values,
                 const DenseMatrix& noise);

    /// The current symbol's: predicted after predict(), and estimated after an update.
    std::span<const cf64> coefficients() const { return std::span(d_state).first(d_size); }

    /// Complex multiplications and additions in predict(), in propose() with accept(), and in
    /// each observe().
    double predict_operations() const;
    double update_operations() const;
    double observe_operations() const;
    double observe_operations(int observations) const;

private:
    int state_size() const { return d_size * d_dynamics.order; }
    /// Calls `work` with the filter's shape, as constants where the filter is so small that loops
    /// would cost more than arithmetic.
    template <typename Work>
    void with_shape(const Work& work) const;
    template <typename Shape>
    void predict(Shape shape);
    template <typename Shape>
    void observe(Shape shape, const cf64* row, cf64 value, double noise_variance);
    void accept_past(const Proposal& proposal);

    Dynamics d_dynamics;
    std::vector<double> d_powers;
    int d_size; ///< of one symbol's coefficients
    std::vector<cf64> d_state;
    DenseMatrix d_covariance;
    DenseMatrix d_precision; ///< of the predicted coefficients
    bool d_has_precision = false;
    std::vector<cf64> d_vector;
    std::vector<cf64> d_carried;
    DenseMatrix d_work;
    DenseMatrix d_posterior;
    DenseMatrix d_innovations; ///< their covariance
};

} // namespace gr::fastfade
