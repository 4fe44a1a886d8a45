// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/lowpass_weights.h"

#include <cmath>
#include <numbers>

namespace gr::fastfade {

DenseMatrix lowpass_weights(std::span<const double> positions, std::span<const double> targets,
                            double cutoff, double loading)
{
    const auto correlation = [&](double distance) {
        const double angle = 2 * std::numbers::pi * cutoff * distance;
        return angle == 0 ? 1 : std::sin(angle) / angle;
    };
    const auto count = static_cast<int>(positions.size());
    DenseMatrix factor(count, count);
    for (int i = 0; i < count; ++i) {
        for (int j = 0; j < i; ++j)
            factor[i][j] = correlation(positions[i] - positions[j]);
        factor[i][i] = 1 + loading;
    }
    dense::cholesky(factor);

    DenseMatrix weights(static_cast<int>(targets.size()), count);
    for (int row = 0; row < weights.rows(); ++row) {
        for (int i = 0; i < count; ++i)
            weights[row][i] = correlation(targets[row] - positions[i]);
        dense::solve(factor, std::span(weights[row], count));
    }
    return weights;
}

} // namespace gr::fastfade
