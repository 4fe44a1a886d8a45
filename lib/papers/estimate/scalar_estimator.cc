// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/require.h"
#include "papers/estimate/pilot_evidence.h"
#include "papers/estimate/symbol_estimator.h"
#include "papers/model/pilot_clusters.h"

#include <cmath>
#include <set>

namespace gr::fastfade {
namespace {

class ScalarEstimator : public SymbolEstimator
{
public:
    ScalarEstimator(PathModel path_model, PilotFilterOptions options)
        : SymbolEstimator(std::move(path_model)), d_noise(model(), options.with_ici),
          d_observation_len(options.observation_len), d_coefficients(model().size())
    {
        const Dynamics dynamics = model().dynamics(options.ar_order);
        for (const double power : model().prior().powers)
            d_filters.emplace_back(dynamics, std::vector{power});
    }

    void update(const SymbolLayout& layout, const cf32* received, const cf32* /*sent*/) override
    {
        const Plan& plan = d_plans.get(layout, [&] { return make_plan(layout); });
        gather_cells(received, plan.columns, d_observed);
        auto out = d_coefficients.begin();
        for (int path = 0; path < model().paths(); ++path) {
            PathKalman& filter = d_filters[path];
            const cf64 scalar = // eq. 14
                dense::dot_conj(d_observed.data(), plan.decouplers[path],
                                plan.decouplers.columns());
            filter.predict();
            filter.observe(plan.rows[path], scalar, plan.noise_variances[path]);
            out = std::ranges::copy(filter.coefficients(), out).out;
        }
    }

    void restart() override
    {
        for (PathKalman& filter : d_filters)
            filter.restart();
    }

    std::span<const cf64> path_coefficients() const override { return d_coefficients; }

    double operations() const override
    {
        const PathKalman& filter = d_filters.front();
        return static_cast<double>(d_filters.size()) *
               (2 * static_cast<double>(d_observed.size()) + filter.predict_operations() +
                filter.observe_operations());
    }

private:
    /// A row of each matrix for each path.
    struct Plan {
        std::vector<int> columns;
        DenseMatrix decouplers; ///< d of eq. 14
        DenseMatrix rows;       ///< q of eq. 17
        std::vector<double> noise_variances;
    };

    Plan make_plan(const SymbolLayout& layout)
    {
        const int paths = model().paths();
        const int basis_size = model().basis_size();
        const std::vector<int> columns = observed_columns(layout, d_observation_len);
        const auto count = static_cast<int>(columns.size());
        const DenseMatrix regressors = pilot_regressors(model(), layout, columns);
        Plan plan{columns, DenseMatrix(paths, count), DenseMatrix(paths, basis_size),
                  std::vector<double>(paths)};
        for (int path = 0; path < paths; ++path) {
            for (int k = 0; k < count; ++k)
                plan.decouplers[path][k] = model().steering(path)[columns[k]];
            for (int q = 0; q < basis_size; ++q)
                plan.rows[path][q] = dense::dot_conj(regressors[path * basis_size + q],
                                                     plan.decouplers[path], count);
        }
        for (int k = 0; k < count; ++k) {
            for (int m = 0; m < count; ++m) {
                const cf64 covariance = d_noise.covariance(layout, columns[k], columns[m]);
                for (int path = 0; path < paths; ++path)
                    plan.noise_variances[path] += std::real(std::conj(plan.decouplers[path][k]) *
                                                            covariance * plan.decouplers[path][m]);
            }
        }
        for (double& variance : plan.noise_variances) // a symbol may have no pilots
            variance = std::max(variance, usable_noise_variance(model().prior()));
        return plan;
    }

    PilotNoise d_noise;
    int d_observation_len;
    std::vector<PathKalman> d_filters;
    LayoutCache<Plan> d_plans;
    std::vector<cf64> d_observed;
    std::vector<cf64> d_coefficients;
};

} // namespace

void require_decoupling(const SymbolLayout& layout, const ChannelPrior& prior)
{
    const std::vector<PilotCluster> clusters = pilot_clusters(layout);
    const auto count = static_cast<int>(clusters.size());
    const int fft_len = layout.fft_len();
    require(count >= std::ssize(prior.delays), "too few pilots: vsso needs a cluster of ",
            "pilot_carriers for each of the ", prior.delays.size(), " paths, not ", count,
            " clusters");
    const auto pilot = [&](const PilotCluster& cluster, int i) {
        return layout.known()[(cluster.first_column + i) % fft_len];
    };
    for (int n = 0; n < count; ++n) {
        require((clusters[n].first_column - clusters[0].first_column) * count == n * fft_len &&
                    clusters[n].length == clusters[0].length,
                "vsso needs pilot_carriers in clusters of one length, evenly spaced over all ",
                fft_len, " carriers; vsvo takes any");
        for (int i = 0; i < clusters[0].length; ++i)
            require(std::abs(pilot(clusters[n], i) - pilot(clusters[0], i)) < 1e-5F,
                    "vsso needs the same pilot_symbols in every cluster; vsvo takes any");
    }
    std::set<long> taken;
    for (const double delay : prior.delays) {
        require(std::abs(delay - std::round(delay)) < 1e-6,
                "vsso needs delays of whole samples, not ", delay, "; vsvo takes any");
        require(taken.insert((std::lround(delay) % count + count) % count).second,
                "vsso needs delays that differ modulo the ", count, " clusters, but ", delay,
                " is the same as another");
    }
}

std::unique_ptr<SymbolEstimator> make_scalar_estimator(PathModel model, PilotFilterOptions options)
{
    return std::make_unique<ScalarEstimator>(std::move(model), options);
}

} // namespace gr::fastfade
