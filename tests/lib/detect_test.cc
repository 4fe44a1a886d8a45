// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/detect/ep_equaliser.h"
#include "engine/detect/soft_demapper.h"
#include "model/basis.h"
#include "support.h"

#include <Eigen/Cholesky>

namespace gr::fastfade {
namespace {

KERNEL_SUITE(Detect);

/// Arbitrary beliefs about three symbols with a guard band of `guard` columns to each side.
struct Beliefs {
    SoftRun run;
    SoftCells cells;

    Beliefs(int fft_len, int guard)
    {
        constexpr int symbols = 3;
        run.fft_len = fft_len;
        run.symbols = symbols;
        run.begin = guard;
        run.end = fft_len - guard;
        run.used.assign(run.columns(), 0.0F);
        std::fill(&run.used[run.begin], run.used.data() + run.end, 1.0F);
        run.terms = 3;
        for (int q = 0; q < run.terms; ++q)
            run.channel[q] = noise_plane(symbols, fft_len, q, q == 0 ? 0.7F : 0.15F);
        run.mean = noise_plane(symbols, fft_len, 3, 0.5F);
        run.residual = noise_plane(symbols, fft_len, 4, 0.3F);
        run.variance = uniform_plane(symbols, fft_len, 5, 0, 1);
        run.noise.assign(symbols, 0.02F);
        run.diagonal_error.assign(symbols, 0.01F);
        run.ici_error.assign(symbols, 0.003F);
        cells.equalised = noise_plane(symbols, fft_len, 6, 0.7F);
        cells.site_mean = noise_plane(symbols, fft_len, 7, 0.5F);
        cells.precision = uniform_plane(symbols, fft_len, 8, 1, 30);
        cells.site_variance = uniform_plane(symbols, fft_len, 9, 0.05F, 1);
    }
};

TEST_P(Detect, TheIciOperatorIsTheChannelsMatrix)
{
    constexpr int size = 40;
    const SoftRun run = Beliefs(size, 0).run;
    const Basis basis = polynomial_basis(run.terms, size);
    const cf32* const x = run.mean[1];
    const cf32* const y = run.residual[1];
    IciOperator ici(size);
    Plane<cf32> product(1, size);
    Terms<cf32> adjoint = run.channel;
    ici.apply(run.channel, run.terms, 1, x, product[0]);
    ici.adjoint(y, x, run.terms, 1, adjoint);

    std::vector<cf64> plain_product(size);
    for (int q = 0; q < run.terms; ++q) {
        for (int m = 0; m < size; ++m) {
            cf64 plain_adjoint = 0;
            for (int k = 0; k < size; ++k) {
                cf64 leakage = 0;
                for (int t = 0; t < size; ++t)
                    leakage +=
                        basis.functions[q][t] * turn(1.0 * (m - k) * t / size) / (1.0 * size);
                plain_product[k] += leakage * cf64(run.channel[q][1][m] * x[m]);
                plain_adjoint += std::conj(leakage * cf64(x[m])) * cf64(y[k]);
                if (std::abs(k - m) <= max_bandwidth) {
                    ASSERT_LT(distance(ici.leakage(q, k - m), leakage), 1e-5);
                }
            }
            ASSERT_LT(distance(adjoint[q][1][m], plain_adjoint), 1e-5);
        }
    }
    for (int k = 0; k < size; ++k)
        EXPECT_LT(distance(product[0][k], plain_product[k]), 1e-5);
}

/// The equations of ep_equaliser.h with dense matrices. Returns the worst relative error.
double error_against_dense_solution(Beliefs beliefs, int bandwidth)
{
    constexpr int n = 2;
    auto& [run, cells] = beliefs;
    IciOperator ici(run.fft_len);
    EpEqualiser().equalise(run, ici, bandwidth, cells);

    const int size = run.end - run.begin;
    AlignedVector<float> far(run.columns());
    ici.uncertain_power(run, n, bandwidth, far.data());
    Eigen::MatrixXcd h = Eigen::MatrixXcd::Zero(size, size);
    Eigen::VectorXcd residual(size);
    Eigen::VectorXcd pull(size);
    Eigen::VectorXcd site(size);
    for (int i = 0, k = run.begin; i < size; ++i, ++k) {
        const double weight =
            1 / std::sqrt(far[k] + run.noise[n] + run.ici_error[n] +
                          run.diagonal_error[n] * (std::norm(run.mean[n][k]) + run.variance[n][k]));
        for (int j = std::max(0, i - bandwidth); j < std::min(size, i + bandwidth + 1); ++j)
            for (int q = 0; q < (i == j ? 1 : run.terms); ++q)
                h(i, j) += weight * cf64(ici.leakage(q, i - j) * run.channel[q][n][run.begin + j]);
        residual[i] = weight * cf64(run.residual[n][k]);
        site[i] = 1 / cells.site_variance[n][k];
        pull[i] = site[i] * cf64(cells.site_mean[n][k] - run.mean[n][k]);
    }
    Eigen::MatrixXcd covariance = h.adjoint().lazyProduct(h);
    covariance.diagonal() += site;
    covariance = covariance.llt().solve(Eigen::MatrixXcd::Identity(size, size)).eval();
    const Eigen::VectorXcd change = covariance * (h.adjoint() * residual + pull);

    double worst = 0;
    for (int i = 0, k = run.begin; i < size; ++i, ++k) {
        const double precision = (1.0 / covariance(i, i) - site[i]).real();
        const cf64 value =
            cf64(run.mean[n][k]) + (change[i] / covariance(i, i) - pull[i]) / precision;
        worst = std::max({worst, std::abs(cells.precision[n][k] / precision - 1),
                          distance(cells.equalised[n][k], value) * std::sqrt(precision)});
    }
    return worst;
}

TEST_P(Detect, TheBandedEqualiserIsTheDenseOne)
{
    for (const int bandwidth : {0, 1, 2, 5, max_bandwidth})
        EXPECT_LT(error_against_dense_solution({70, 12}, bandwidth), 1e-3) << bandwidth;
}

/// Of each label, up to a constant.
std::vector<double> log_posterior(const Constellation& constellation, cf32 value, float precision,
                                  const float* priors)
{
    std::vector<double> metrics;
    for (const cf32 point : constellation.points()) {
        double metric = -precision * std::norm(value - point);
        for (int bit = 0; bit < constellation.bits(); ++bit)
            metric += ((metrics.size() >> bit) & 1) != 0 ? priors[bit] : 0;
        metrics.push_back(metric);
    }
    return metrics;
}

TEST_P(Detect, TheDemapperMatchesAnExhaustiveSearch)
{
    constexpr int size = 24;
    for (const char* name : {"bpsk", "qpsk", "8psk", "16qam", "64qam"}) {
        SCOPED_TRACE(name);
        const Constellation constellation(parse_modulation(name));
        const int bits = constellation.bits();
        const SymbolLayout layout(size, {7, -12, 3, 4, 5, -2, 11}, constellation, {1}, {-1});
        const Plane<float> priors = uniform_plane(1, 7 * bits, 1, -3, 3);
        auto [run, cells] = Beliefs(size, 0);
        std::vector<float> llrs(layout.bit_count());
        SoftDemapper demapper(size);
        demapper.demap(layout, 1, priors[0], cells, llrs.data());
        demapper.soften(layout, 1, priors[0], 0, run, cells);
        EXPECT_EQ(run.mean[1][size / 2 + 1], cf32(-1));

        for (int first_bit = 0; const int k : layout.data_columns()) {
            const auto metrics = log_posterior(constellation, cells.equalised[1][k],
                                               cells.precision[1][k], priors[0] + first_bit);
            std::array<std::array<double, 2>, 6> best{};
            best.fill({-1e9, -1e9});
            double sum = 0;
            double power = 0;
            cf64 mean = 0;
            for (int label = 0; const cf64 point : constellation.points()) {
                const double metric = metrics[label];
                sum += std::exp(metric);
                mean += std::exp(metric) * point;
                power += std::exp(metric) * std::norm(point);
                for (int bit = 0; bit < bits; ++bit)
                    best[bit][(label >> bit) & 1] = std::max(best[bit][(label >> bit) & 1], metric);
                ++label;
            }
            // The kernel's exponential is within 0.002.
            EXPECT_LT(distance(run.mean[1][k], mean / sum), 0.01);
            EXPECT_NEAR(run.variance[1][k], power / sum - std::norm(mean / sum), 0.015);
            for (int bit = 0; bit < bits; ++bit, ++first_bit)
                EXPECT_NEAR(llrs[first_bit], best[bit][1] - best[bit][0] - priors[0][first_bit],
                            1e-3);
        }
    }
}

} // namespace
} // namespace gr::fastfade
