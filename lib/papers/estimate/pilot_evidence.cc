// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/estimate/pilot_evidence.h"

#include "papers/model/pilot_clusters.h"

namespace gr::fastfade {

DenseMatrix pilot_regressors(PathModel& model, const SymbolLayout& layout,
                             std::span<const int> columns)
{
    const Fft fft(model.fft_len());
    const Plane<cf32>& in_time = model.regressors(layout.known());
    Plane<cf32> spectrum(1, model.fft_len());
    DenseMatrix regressors(model.size(), static_cast<int>(columns.size()));
    for (int i = 0; i < model.size(); ++i) {
        fft.forward(in_time[i], spectrum[0]);
        for (int k = 0; k < regressors.columns(); ++k)
            regressors[i][k] = cf64(spectrum[0][columns[k]]) / static_cast<double>(model.fft_len());
    }
    return regressors;
}

PilotEvidence::PilotEvidence(const PathModel& model, bool with_ici, int observation_len)
    : d_noise(model, with_ici), d_observation_len(observation_len)
{
}

PilotEvidence::Plan PilotEvidence::make_plan(PathModel& model, const SymbolLayout& layout) const
{
    // The ICI of distant pilots is all but independent, so V is taken in blocks of this size.
    constexpr int group = 64;
    Plan plan;
    plan.columns = observed_columns(layout, d_observation_len);
    const DenseMatrix regressors = pilot_regressors(model, layout, plan.columns);
    const int observed = regressors.columns();

    plan.matched = regressors;
    for (int first = 0; first < observed; first += group) {
        const int count = std::min(group, observed - first);
        DenseMatrix noise =
            d_noise.covariance(layout, std::span(plan.columns).subspan(first, count));
        dense::cholesky(noise);
        for (int i = 0; i < model.size(); ++i)
            dense::solve(noise, std::span(plan.matched[i] + first, count));
    }
    plan.information.reset(model.size(), model.size());
    for (int i = 0; i < model.size(); ++i) {
        for (cf64& value : std::span(plan.matched[i], observed))
            value = std::conj(value);
        for (int j = 0; j < model.size(); ++j)
            plan.information[i][j] = dense::dot(plan.matched[i], regressors[j], observed);
    }
    return plan;
}

const PathEvidence& PilotEvidence::weigh(PathModel& model, const SymbolLayout& layout,
                                         const cf32* received, std::span<const cf64> prediction)
{
    const Plan& plan = d_plans.get(layout, [&] { return make_plan(model, layout); });
    gather_cells(received, plan.columns, d_observed);
    d_evidence.information = plan.information;
    d_evidence.gradient.resize(model.size());
    for (int i = 0; i < model.size(); ++i)
        d_evidence.gradient[i] =
            dense::dot(plan.matched[i], d_observed.data(), plan.matched.columns()) -
            dense::dot(plan.information[i], prediction.data(), model.size());
    return d_evidence;
}

double PilotEvidence::operations() const
{
    const size_t size = d_evidence.gradient.size();
    return 2 * static_cast<double>(size * (d_observed.size() + size));
}

} // namespace gr::fastfade
