// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/estimate/esprit.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace gr::fastfade {
namespace {

/// The Cholesky factor of the Gram matrix of the first `length` elements of the first `count` rows.
DenseMatrix gram_factor(const DenseMatrix& rows, int count, int length, double loading)
{
    DenseMatrix gram(count, count);
    for (int i = 0; i < count; ++i) {
        for (int j = 0; j <= i; ++j)
            gram[i][j] = dense::dot_conj(rows[j], rows[i], length);
        gram[i][i] *= 1 + loading;
    }
    dense::cholesky(gram);
    return gram;
}

/// The mix of the rows behind `factor` that is nearest to `target`.
void regress(const DenseMatrix& factor, const DenseMatrix& rows, std::span<const cf64> target,
             cf64* weights)
{
    for (int i = 0; i < factor.rows(); ++i)
        weights[i] = dense::dot_conj(target.data(), rows[i], static_cast<int>(target.size()));
    dense::solve(factor, std::span(weights, factor.rows()));
}

} // namespace

std::vector<ColumnRun> column_runs(std::span<const int> columns, int spacing)
{
    const auto has = [&](int column) { return std::ranges::binary_search(columns, column); };
    std::vector<ColumnRun> runs;
    for (const int column : columns) {
        if (has(column - spacing))
            continue;
        int length = 1;
        while (has(column + length * spacing))
            ++length;
        runs.push_back({column, length});
    }
    return runs;
}

Esprit::Esprit(int fft_len, int cp_len, int spacing, int window)
    : d_fft_len(fft_len), d_cp_len(cp_len), d_spacing(spacing), d_sum(window, window),
      d_samples(window)
{
}

void Esprit::clear()
{
    d_sum.reset(window(), window());
    d_windows = 0;
    d_independent = 0;
}

void Esprit::add(const cf32* response, std::span<const ColumnRun> runs)
{
    constexpr int windows_per_run = 16;
    for (const auto& [first_column, length] : runs) {
        if (length < window())
            continue;
        const int hop = 1 + (length - window()) / windows_per_run;
        for (int start = 0; start + window() <= length; start += hop) {
            for (int i = 0; i < window(); ++i) {
                d_samples[i] = response[first_column + (start + i) * d_spacing];
                for (int j = 0; j <= i; ++j)
                    d_sum[i][j] += d_samples[i] * std::conj(d_samples[j]);
            }
            ++d_windows;
        }
        d_independent += static_cast<double>(length) / window();
    }
}

dense::Eigensystem<cf64> Esprit::eigensystem() const
{
    const int last = window() - 1;
    DenseMatrix covariance(window(), window());
    for (int i = 0; i <= last; ++i)
        for (int j = 0; j <= i; ++j)
            covariance[i][j] =
                (d_sum[i][j] + d_sum[last - j][last - i]) / (2 * std::max(d_windows, 1.0));
    dense::Eigensystem<cf64> system = dense::hermitian_eigensystem(covariance);
    const double least = std::max(1e-9 * system.values.front(), 1e-100); // the samples are floats
    for (double& value : system.values)
        value = std::max(value, least);
    return system;
}

int Esprit::count_by_mdl(const dense::Eigensystem<cf64>& system) const
{
    const int size = window();
    // Too few windows leave eigenvalues at zero, which say nothing of the noise.
    const int rank = std::min(size, static_cast<int>(2 * d_windows));
    std::vector<double> lengths(std::max(rank, 1));
    double sum = 0;
    double log_sum = 0;
    for (int paths = rank - 1; paths >= 0; --paths) {
        sum += system.values[paths];
        log_sum += std::log(system.values[paths]);
        const int rest = rank - paths;
        const double parameters = paths * (2.0 * size - paths + 1) / 2; // forward and backward
        lengths[paths] = d_independent * (rest * std::log(sum / rest) - log_sum) +
                         parameters / 2 * std::log(std::max(d_independent, 3.0));
    }
    return static_cast<int>(std::ranges::min_element(lengths) - lengths.begin());
}

std::vector<double> Esprit::delays(const dense::Eigensystem<cf64>& system, int count) const
{
    if (count == 0)
        return {};
    const int shifted = window() - 1;
    const DenseMatrix factor = gram_factor(system.vectors, count, shifted, 1e-12);
    DenseMatrix rotation(count, count);
    for (int i = 0; i < count; ++i)
        regress(factor, system.vectors, std::span(system.vectors[i] + 1, shifted), rotation[i]);

    const double period = static_cast<double>(d_fft_len) / d_spacing;
    const double earliest = -std::min(std::max((period - d_cp_len) / 2, 1.0), period / 2);
    std::vector<double> found;
    for (const cf64 turn : dense::eigenvalues(rotation)) {
        const double delay = -std::arg(turn) / (2 * std::numbers::pi) * period;
        found.push_back(delay < earliest ? delay + period : delay);
    }
    std::ranges::sort(found);
    return found;
}

PathSet Esprit::fit(const dense::Eigensystem<cf64>& system, std::vector<double> delays) const
{
    constexpr double loading = 1e-4; // keeps two paths at one delay from cancelling each other
    const auto count = static_cast<int>(delays.size());
    const int size = window();
    DenseMatrix steering(count, size);
    for (int path = 0; path < count; ++path)
        for (int i = 0; i < size; ++i)
            steering[path][i] =
                std::polar(1.0, -2 * std::numbers::pi * delays[path] * i * d_spacing / d_fft_len);
    const DenseMatrix factor = gram_factor(steering, count, size, loading);

    const int signals = std::min(count, size - 1);
    const double noise =
        std::accumulate(system.values.begin() + signals, system.values.end(), 0.0) /
        (size - signals);
    PathSet paths{std::move(delays), std::vector<double>(count), noise};
    std::vector<cf64> weights(count);
    for (int mode = 0; mode < signals; ++mode) {
        regress(factor, steering, std::span(system.vectors[mode], size), weights.data());
        for (int path = 0; path < count; ++path)
            paths.powers[path] +=
                std::max(system.values[mode] - noise, 0.0) * std::norm(weights[path]);
    }
    return paths;
}

} // namespace gr::fastfade
