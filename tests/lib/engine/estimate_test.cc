// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/estimate/mode_smoother.h"
#include "support.h"

#include <Eigen/Core>

namespace gr::fastfade {
namespace {

KERNEL_SUITE(Estimate);

/// The covariance of a unit-power mode's coefficients over a whole run, symbol after symbol.
Eigen::MatrixXcd joint_covariance(const ArModel& ar_model, int symbols)
{
    const int size = ar_model.size;
    const auto dense = [&](const ArModel::Matrix& matrix) -> Eigen::MatrixXcd {
        return Eigen::MatrixXcd::NullaryExpr(size, size,
                                             [&](auto i, auto j) { return cf64(matrix[i][j]); });
    };
    const Eigen::MatrixXcd transition = dense(ar_model.transition);
    Eigen::MatrixXcd own = dense(ar_model.covariance);
    Eigen::MatrixXcd joint(size * symbols, size * symbols);
    for (int n = 0; n < symbols; ++n) {
        Eigen::MatrixXcd cross = own;
        for (int later = n; later < symbols; ++later, cross = transition * cross) {
            joint.block(later * size, n * size, size, size) = cross;
            joint.block(n * size, later * size, size, size) = cross.adjoint();
        }
        own = transition * own * transition.adjoint() + dense(ar_model.process_noise);
    }
    return joint;
}

TEST_P(Estimate, TheSmootherAndTheFilterConditionOneGaussian)
{
    constexpr int symbols = 6;
    constexpr int modes = 19;
    constexpr int mode = 17;
    ArModelTable ar_models(128, 16, 0.04);
    for (const auto& [size, observed] : {std::pair{2, 1}, {4, 1}, {4, 3}, {7, 7}}) {
        SCOPED_TRACE(size);
        const ArModel& ar_model = ar_models.at(0.3, size);
        const Plane<float> powers = uniform_plane(1, modes, 1, 0.1F, 3);
        Terms<float> precisions;
        Terms<float> errors;
        Terms<cf32> information;
        Terms<cf32> observations;
        Terms<cf32> means;
        for (int q = 0; q < size; ++q) {
            precisions[q] = uniform_plane(symbols, modes, q, 1, 30);
            information[q] = noise_plane(symbols, modes, q, 5);
            observations[q].reset(symbols, modes);
            for (int n = 0; n < symbols; ++n)
                observations[q][n][mode] = information[q][n][mode] / precisions[q][n][mode];
            errors[q].reset(symbols, modes);
            means[q].reset(symbols, modes);
        }

        // Takes in the first `seen` symbols, one observation at a time.
        const auto condition = [&, size = size, observed = observed](int seen) {
            Eigen::MatrixXcd covariance = powers[0][mode] * joint_covariance(ar_model, symbols);
            Eigen::VectorXcd mean = Eigen::VectorXcd::Zero(size * symbols);
            double likelihood = 0;
            for (int i = 0; i < seen * size; ++i) {
                if (i % size >= observed)
                    continue;
                const double variance = 1 / precisions[i % size][i / size][mode];
                const double total = covariance(i, i).real() + variance;
                const cf64 error = cf64(observations[i % size][i / size][mode]) - mean[i];
                const Eigen::VectorXcd gain = covariance.col(i) / total;
                likelihood -= std::log(total / variance) + std::norm(error) / total;
                mean += gain * error;
                covariance -= (gain * covariance.row(i)).eval();
            }
            return std::tuple(mean, covariance, likelihood);
        };

        ModeSmoother smoother;
        const std::vector motion_of_each(symbols, &ar_model);
        smoother.configure(motion_of_each, {powers[0], modes});
        smoother.factor(precisions, symbols, observed, size, errors);
        smoother.smooth(precisions, information, size, means);
        const auto [mean, covariance, likelihood] = condition(symbols);
        for (int i = 0; i < size * symbols; ++i) {
            EXPECT_LT(distance(means[i % size][i / size][mode], mean[i]), 1e-3);
            EXPECT_NEAR(errors[i % size][i / size][mode], covariance(i, i).real(), 1e-4);
        }
        for (int n = 0; observed == 1 && n < symbols; ++n) {
            smoother.predict(n, means[0][n]);
            smoother.update(precisions[0][n], information[0][n]);
            EXPECT_LT(distance(means[0][n][mode], std::get<0>(condition(n))[n * size]), 1e-3);
        }

        std::array<float, modes> one_power{};
        one_power[mode] = powers[0][mode];
        smoother.configure(motion_of_each, one_power);
        EXPECT_NEAR(smoother.likelihood(precisions, observations, symbols, observed), likelihood,
                    1e-3 * std::abs(likelihood));
    }
}

} // namespace
} // namespace gr::fastfade
