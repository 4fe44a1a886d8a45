// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/estimate/path_fit.h"

namespace gr::fastfade {

DenseMatrix PathFit::make_plan(const PathModel& model, const SymbolLayout& layout) const
{
    constexpr double rounding = 1e-9; // for paths that the pilots cannot tell apart
    const auto columns = layout.pilot_columns();
    const int paths = model.paths();
    DenseMatrix plan(static_cast<int>(columns.size()), paths);
    DenseMatrix gram(paths, paths);
    for (int k = 0; k < plan.rows(); ++k) {
        for (int i = 0; i < paths; ++i) {
            plan[k][i] = std::conj(layout.known()[columns[k]] * model.steering(i)[columns[k]]);
            for (int j = 0; j <= i; ++j)
                gram[i][j] += plan[k][i] * std::conj(plan[k][j]);
        }
    }
    const ChannelPrior& prior = model.prior();
    for (int i = 0; i < paths; ++i) {
        gram[i][i] *= 1 + rounding;
        if (d_lmmse)
            gram[i][i] += usable_noise_variance(prior) /
                          std::max(prior.powers[i], rounding * total_power(prior));
    }
    dense::cholesky(gram);
    for (int k = 0; k < plan.rows(); ++k)
        dense::solve(gram, std::span(plan[k], paths));
    return plan;
}

void PathFit::fit(const PathModel& model, const SymbolLayout& layout, const cf32* received,
                  std::span<cf64> gains)
{
    const DenseMatrix& plan = d_plans.get(layout, [&] { return make_plan(model, layout); });
    std::ranges::fill(gains, 0.0);
    for (int k = 0; k < plan.rows(); ++k)
        for (int path = 0; path < plan.columns(); ++path)
            gains[path] += plan[k][path] * cf64(received[layout.pilot_columns()[k]]);
}

double interpolation_loading(const ChannelPrior& prior)
{
    return std::min(usable_noise_variance(prior) / total_power(prior), 1e-2);
}

} // namespace gr::fastfade
