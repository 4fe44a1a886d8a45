// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/model/path_model.h"

#include "dsp/dense.h"
#include "dsp/row_kernels.h"
#include "papers/model/basis_families.h"

#include <cmath>
#include <numbers>
#include <numeric>

namespace gr::fastfade {

double total_power(const ChannelPrior& prior)
{
    return std::accumulate(prior.powers.begin(), prior.powers.end(), 0.0);
}

int resolvable_paths(const ChannelPrior& prior)
{
    const auto [first, last] = std::ranges::minmax(prior.delays);
    return std::min(static_cast<int>(prior.delays.size()),
                    static_cast<int>(std::ceil(last - first)) + 1);
}

double rms_delay_spread(const ChannelPrior& prior)
{
    const double power = total_power(prior);
    const double mean =
        std::inner_product(prior.delays.begin(), prior.delays.end(), prior.powers.begin(), 0.0) /
        power;
    double moment = 0;
    for (size_t path = 0; path < prior.delays.size(); ++path)
        moment += prior.powers[path] * std::pow(prior.delays[path] - mean, 2);
    return std::sqrt(moment / power);
}

double usable_noise_variance(const ChannelPrior& prior)
{
    return std::max(prior.noise_variance, 1e-6 * total_power(prior));
}

double leaked_power(const ChannelPrior& prior, const Grid& grid)
{
    return total_power(prior) * model_error(polynomial_basis(1, grid.fft_len()), grid.symbol_len(),
                                            jakes_spectrum(prior.doppler));
}

PathModel::PathModel(const Grid& grid, ChannelPrior prior, Basis basis)
    : d_fft(grid.fft_len()), d_symbol_len(grid.symbol_len()), d_prior(std::move(prior)),
      d_basis(std::move(basis)), d_window(BemChannel(d_basis, fft_len()).window()),
      d_steering(static_cast<int>(d_prior.delays.size()), fft_len()),
      d_regressors(size(), fft_len()), d_buffers(2, fft_len()), d_weights(paths())
{
    for (int path = 0; path < paths(); ++path) {
        const double step = -2 * std::numbers::pi * d_prior.delays[path] / fft_len();
        for (int column = 0; column < fft_len(); ++column) {
            const int carrier = column - fft_len() / 2;
            d_steering[path][column] = std::polar(1.0, step * carrier);
        }
    }
}

Dynamics PathModel::dynamics(int order) const
{
    const double loading = order == 1 ? 1e-9 : 1e-7;
    return fit_dynamics(d_basis, d_symbol_len, jakes_spectrum(d_prior.doppler), order, loading);
}

void PathModel::synthesise(std::span<const cf64> path_coefficients, BemChannel& channel)
{
    if (!dense::is_bounded(path_coefficients)) {
        channel.coefficients().reset(basis_size(), fft_len());
        return;
    }
    for (int q = 0; q < basis_size(); ++q) {
        for (int path = 0; path < paths(); ++path)
            d_weights[path] = path_coefficients[path * basis_size() + q];
        rows::combine(d_weights.data(), {d_steering[0], d_steering.stride()}, paths(), fft_len(),
                      channel.coefficients()[q]);
    }
}

const Plane<cf32>& PathModel::regressors(const cf32* cells)
{
    for (int path = 0; path < paths(); ++path) {
        rows::multiply(d_steering[path], cells, fft_len(), d_buffers[0]);
        d_fft.inverse(d_buffers[0], d_buffers[1]);
        for (int q = 0; q < basis_size(); ++q)
            rows::multiply(d_window[q], d_buffers[1], fft_len(),
                           d_regressors[path * basis_size() + q]);
    }
    return d_regressors;
}

} // namespace gr::fastfade
