// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/basis.h"
#include "engine/detect/ep_equaliser.h"
#include "engine/detect/soft_demapper.h"
#include "support.h"

#include <Eigen/Cholesky>

namespace gr::fastfade {
namespace {

KERNEL_SUITE(Detect);

/// Arbitrary beliefs about three symbols with a guard band of `guard` columns to each side.
struct Beliefs {
    static constexpr int symbols = 3;
    RunShape shape;
    SoftEstimate estimate;
    Plane<cf32> unused;
    std::vector<AntennaRun> runs;

    Beliefs(int fft_len, int guard, int antennas = 1)
    {
        shape.fft_len = fft_len;
        shape.symbols = symbols;
        shape.begin = guard;
        shape.end = fft_len - guard;
        shape.used.assign(shape.columns(), 0.0F);
        std::fill(&shape.used[shape.begin], shape.used.data() + shape.end, 1.0F);
        SoftCells& cells = estimate.cells;
        cells.mean = noise_plane(symbols, fft_len, 3, 0.5F);
        cells.variance = uniform_plane(symbols, fft_len, 5, 0, 1);
        cells.equalised = noise_plane(symbols, fft_len, 6, 0.7F);
        cells.site_mean = noise_plane(symbols, fft_len, 7, 0.5F);
        cells.precision = uniform_plane(symbols, fft_len, 8, 1, 30);
        cells.site_variance = uniform_plane(symbols, fft_len, 9, 0.05F, 1);
        for (int a = 0; a < antennas; ++a) {
            SoftChannel& channel = estimate.channels[a];
            channel.terms = 3;
            for (int q = 0; q < channel.terms; ++q)
                channel.response[q] =
                    noise_plane(symbols, fft_len, 10 * a + q, q == 0 ? 0.7F : 0.15F);
            channel.residual = noise_plane(symbols, fft_len, 10 * a + 4, 0.3F);
            channel.symbol_noise.assign(symbols, 0.02F * static_cast<float>(a + 1));
            const Plane<float> factors = uniform_plane(1, fft_len, a, 1, 3);
            channel.column_noise.assign(factors[0], factors[1]);
            channel.diagonal_error.assign(symbols, {0.01F, 0.01F});
            channel.ici_error.assign(symbols, 0.003F);
            runs.push_back({shape, symbols, unused, cells, channel});
        }
    }
};

TEST_P(Detect, TheIciOperatorIsTheChannelsMatrix)
{
    constexpr int size = 40;
    const Beliefs beliefs(size, 0);
    const SoftChannel& run = beliefs.estimate.channels[0];
    const Basis basis = polynomial_basis(run.terms, size);
    const cf32* const x = beliefs.estimate.cells.mean[1];
    const cf32* const y = run.residual[1];
    IciOperator ici(size);
    Plane<cf32> product(1, size);
    Terms<cf32> adjoint = run.response;
    ici.apply(run.response, run.terms, 1, {1, {x}}, product[0]);
    ici.adjoint(y, {1, {x}}, run.terms, 1, adjoint);

    std::vector<cf64> plain_product(size);
    for (int q = 0; q < run.terms; ++q) {
        for (int m = 0; m < size; ++m) {
            cf64 plain_adjoint = 0;
            for (int k = 0; k < size; ++k) {
                cf64 leakage = 0;
                for (int t = 0; t < size; ++t)
                    leakage +=
                        basis.functions[q][t] * turn(1.0 * (m - k) * t / size) / (1.0 * size);
                plain_product[k] += leakage * cf64(run.response[q][1][m] * x[m]);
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
double error_against_dense_solution(int antennas, int bandwidth)
{
    constexpr int n = 2;
    Beliefs beliefs(70, 12, antennas);
    const RunShape& shape = beliefs.shape;
    SoftCells& cells = beliefs.estimate.cells;
    IciOperator ici(shape.fft_len);
    EpEqualiser().equalise(beliefs.runs, ici, bandwidth, cells);

    const int size = shape.width();
    AlignedVector<float> far(shape.columns());
    Eigen::MatrixXcd h = Eigen::MatrixXcd::Zero(antennas * size, size);
    Eigen::VectorXcd residual(antennas * size);
    Eigen::VectorXcd pull(size);
    Eigen::VectorXcd site(size);
    for (int row = 0; const AntennaRun& run : beliefs.runs) {
        const SoftChannel& channel = run.channel;
        ici.uncertain_power(run, n, bandwidth, far.data());
        for (int i = 0, k = shape.begin; i < size; ++i, ++k, ++row) {
            const double power = std::norm(cells.mean[n][k]) + cells.variance[n][k];
            const double weight =
                1 / std::sqrt(far[k] + channel.symbol_noise[n] * channel.column_noise[k] +
                              channel.ici_error[n] + channel.diagonal_error[n][0] * power);
            for (int j = std::max(0, i - bandwidth); j < std::min(size, i + bandwidth + 1); ++j)
                for (int q = 0; q < (i == j ? 1 : channel.terms); ++q)
                    h(row, j) += weight * cf64(ici.leakage(q, i - j) *
                                               channel.response[q][n][shape.begin + j]);
            residual[row] = weight * cf64(channel.residual[n][k]);
            site[i] = 1 / cells.site_variance[n][k];
            pull[i] = site[i] * cf64(cells.site_mean[n][k] - cells.mean[n][k]);
        }
    }
    Eigen::MatrixXcd covariance = h.adjoint().lazyProduct(h);
    covariance.diagonal() += site;
    covariance = covariance.llt().solve(Eigen::MatrixXcd::Identity(size, size)).eval();
    const Eigen::VectorXcd change = covariance * (h.adjoint() * residual + pull);

    double worst = 0;
    for (int i = 0, k = shape.begin; i < size; ++i, ++k) {
        const double precision = (1.0 / covariance(i, i) - site[i]).real();
        const cf64 value =
            cf64(cells.mean[n][k]) + (change[i] / covariance(i, i) - pull[i]) / precision;
        worst = std::max({worst, std::abs(cells.precision[n][k] / precision - 1),
                          distance(cells.equalised[n][k], value) * std::sqrt(precision)});
    }
    return worst;
}

TEST_P(Detect, TheBandedEqualiserIsTheDenseOne)
{
    for (const int antennas : {1, 3})
        for (const int bandwidth : {0, 1, 2, 5, max_bandwidth})
            EXPECT_LT(error_against_dense_solution(antennas, bandwidth), 1e-3) << bandwidth;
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
    std::vector<Constellation> kinds;
    for (const char* name : {"bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam"})
        kinds.emplace_back(parse_modulation(name));
    kinds.emplace_back(std::vector<cf32>{0, 1});
    kinds.emplace_back(std::vector<cf32>{{1, 1}, {1, -1}, {-1, 1}, {-1, -1}}); // by axis
    kinds.emplace_back(noise(32, 1));
    for (size_t kind = 0; kind < kinds.size(); ++kind) {
        SCOPED_TRACE(kind);
        const SymbolLayout layout(
            size, {{{7, -12, 3, 4}, kinds[kind]}, {{5, -2, 11}, kinds[kind / 2]}}, {1}, {-1});
        const Plane<float> priors =
            uniform_plane(1, static_cast<int>(layout.bit_count()), 1, -3, 3);
        Beliefs beliefs(size, 0);
        SoftCells& cells = beliefs.estimate.cells;
        beliefs.shape.layouts.assign(2, &layout);
        beliefs.shape.first_bits.assign(2, 0);
        cells.prior_llrs.assign(priors[0], priors[1]);
        std::vector<float> llrs(layout.bit_count());
        SoftDemapper demapper(size);
        SoftDemapper::forget(beliefs.shape, 1, cells);
        demapper.demap(beliefs.shape, 1, cells, llrs);
        demapper.soften(beliefs.shape, 1, 0, cells);
        EXPECT_EQ(cells.mean[1][size / 2 + 1], cf32(-1));

        for (int first_bit = 0; const int k : layout.data_columns()) {
            const Constellation& constellation = layout.constellation_at(k);
            const int bits = constellation.bits();
            const auto metrics = log_posterior(constellation, cells.equalised[1][k],
                                               cells.precision[1][k], priors[0] + first_bit);
            std::array<std::array<double, 2>, 8> best{};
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
            EXPECT_LT(distance(cells.mean[1][k], mean / sum), 0.01);
            EXPECT_NEAR(cells.variance[1][k], power / sum - std::norm(mean / sum), 0.015);
            for (int bit = 0; bit < bits; ++bit, ++first_bit)
                EXPECT_NEAR(llrs[first_bit], best[bit][1] - best[bit][0] - priors[0][first_bit],
                            1e-3);
        }
    }
}

} // namespace
} // namespace gr::fastfade
