// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/lowpass_weights.h"
#include "papers/estimate/path_fit.h"
#include "papers/estimate/symbol_estimator.h"
#include "papers/model/pilot_clusters.h"

#include <array>
#include <numbers>

namespace gr::fastfade {
namespace {

class InterpolatingEstimator : public SymbolEstimator
{
public:
    InterpolatingEstimator(PathModel path_model, bool lmmse)
        : SymbolEstimator(std::move(path_model)), d_gains(lmmse ? model().paths() : 0),
          d_response(model().fft_len())
    {
    }

    void update(const SymbolLayout& layout, const cf32* received, const cf32* /*sent*/) override
    {
        const Plan& plan = d_plans.get(layout, [&] { return make_plan(layout); });
        if (!d_gains.empty())
            d_fit.fit(model(), layout, received, d_gains);
        d_at_pilots.resize(plan.columns.size());
        for (size_t k = 0; k < plan.columns.size(); ++k) {
            const int column = plan.columns[k];
            d_at_pilots[k] = d_gains.empty() ? received[column] / layout.known()[column] : 0;
            for (int path = 0; path < std::ssize(d_gains); ++path)
                d_at_pilots[k] += d_gains[path] * cf64(model().steering(path)[column]);
        }
        for (int column = 0; column < layout.fft_len(); ++column)
            d_response[column] =
                dense::dot(plan.weights[column], d_at_pilots.data() + plan.first_pilots[column],
                           plan.weights.columns());
    }

    std::span<const cf64> path_coefficients() const override { return d_gains; }
    void write(BemChannel& channel) override
    {
        std::ranges::copy(d_response, channel.coefficients()[0]);
    }

private:
    struct Plan {
        std::vector<int> columns;
        std::vector<int> first_pilots; ///< of those that each column is made from
        DenseMatrix weights;           ///< a row for each column
    };

    /// The filter passes the prior's delays, with a sample to spare on each side.
    Plan make_plan(const SymbolLayout& layout)
    {
        constexpr int max_taps = 8;
        const int fft_len = layout.fft_len();
        const auto [earliest, latest] = std::ranges::minmax(model().prior().delays);
        const double turn = -std::numbers::pi * (earliest + latest) / fft_len;
        const double cutoff = ((latest - earliest) / 2 + 1) / fft_len;

        const std::vector<int> columns = live_pilot_columns(layout);
        const std::vector<double> positions(columns.begin(), columns.end());
        const auto count = static_cast<int>(columns.size());
        const int taps = std::min(max_taps, count);
        Plan plan{columns, std::vector<int>(fft_len), DenseMatrix(fft_len, taps)};
        for (int column = layout.begin_column(); column < layout.end_column(); ++column) {
            const auto next =
                static_cast<int>(std::ranges::upper_bound(columns, column) - columns.begin());
            const int first = std::clamp(next - taps / 2, 0, count - taps);
            const DenseMatrix weights = lowpass_weights(
                std::span(positions).subspan(first, taps), std::array{static_cast<double>(column)},
                cutoff, interpolation_loading(model().prior()));
            plan.first_pilots[column] = first;
            for (int i = 0; i < taps; ++i)
                plan.weights[column][i] =
                    weights[0][i] * std::polar(1.0, turn * (column - columns[first + i]));
        }
        return plan;
    }

    PathFit d_fit{true};
    LayoutCache<Plan> d_plans;
    std::vector<cf64> d_gains;
    std::vector<cf64> d_at_pilots;
    std::vector<cf32> d_response;
};

} // namespace

std::unique_ptr<SymbolEstimator> make_interpolating_estimator(PathModel model, bool lmmse)
{
    return std::make_unique<InterpolatingEstimator>(std::move(model), lmmse);
}

} // namespace gr::fastfade
