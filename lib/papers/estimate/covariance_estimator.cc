// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/estimate/pilot_evidence.h"
#include "papers/estimate/symbol_estimator.h"
#include "papers/model/pilot_clusters.h"

namespace gr::fastfade {
namespace {

class CovarianceEstimator : public SymbolEstimator
{
public:
    CovarianceEstimator(PathModel path_model, PilotFilterOptions options)
        : SymbolEstimator(std::move(path_model)),
          d_filter(model().dynamics(options.ar_order), model().prior().powers),
          d_noise(model(), options.with_ici), d_observation_len(options.observation_len)
    {
    }

    void update(const SymbolLayout& layout, const cf32* received, const cf32* /*sent*/) override
    {
        const Plan& plan = d_plans.get(layout, [&] { return make_plan(layout); });
        gather_cells(received, plan.columns, d_observed);
        d_filter.predict();
        d_filter.observe(plan.regressors, d_observed, plan.noise);
    }

    void restart() override { d_filter.restart(); }
    std::span<const cf64> path_coefficients() const override { return d_filter.coefficients(); }

    double operations() const override
    {
        return d_filter.predict_operations() +
               d_filter.observe_operations(static_cast<int>(d_observed.size()));
    }

private:
    struct Plan {
        std::vector<int> columns;
        DenseMatrix regressors;
        DenseMatrix noise;
    };

    Plan make_plan(const SymbolLayout& layout)
    {
        const std::vector<int> columns = observed_columns(layout, d_observation_len);
        const DenseMatrix transposed = pilot_regressors(model(), layout, columns);
        Plan plan{columns, DenseMatrix(transposed.columns(), transposed.rows()),
                  d_noise.covariance(layout, columns)};
        for (int i = 0; i < transposed.rows(); ++i)
            for (int k = 0; k < transposed.columns(); ++k)
                plan.regressors[k][i] = transposed[i][k];
        return plan;
    }

    PathKalman d_filter;
    PilotNoise d_noise;
    int d_observation_len;
    LayoutCache<Plan> d_plans;
    std::vector<cf64> d_observed;
};

} // namespace

std::unique_ptr<SymbolEstimator> make_covariance_estimator(PathModel model,
                                                           PilotFilterOptions options)
{
    return std::make_unique<CovarianceEstimator>(std::move(model), options);
}

} // namespace gr::fastfade
