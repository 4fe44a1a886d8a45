// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/learn/noise_learner.h"

#include "dsp/elementwise.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/learn/noise_learner.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

/// The sum of the misfit over the cells in use, and their number.
std::pair<float, float> sum_misfit(const SoftRun& run, int symbol)
{
    Real sum = splat(0.0F);
    Real cells = sum;
    for (int k = 0; k < run.columns(); k += lanes) {
        Real gain = splat(0.0F);
        for (int q = 0; q < run.terms; ++q)
            gain += norm(load(run.channel[q][symbol] + k));
        const Real used = load(&run.used[k]);
        sum +=
            used * (norm(load(run.residual[symbol] + k)) + gain * load(run.variance[symbol] + k));
        cells += used;
    }
    return {total(sum), total(cells)};
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(sum_misfit);

namespace {

/// The mean of E|y - H x|^2 over a symbol's cells in use, but for the opaque ones.
float mean_misfit(const SoftRun& run, int symbol, const SymbolLayout& layout)
{
    const std::span<const int> skipped = layout.opaque_columns();
    auto [sum, cells] = HWY_DYNAMIC_DISPATCH(sum_misfit)(run, symbol);
    for (const int column : skipped) {
        sum -= std::norm(run.residual[symbol][column]);
        for (int q = 0; q < run.terms; ++q)
            sum -= std::norm(run.channel[q][symbol][column]) * run.variance[symbol][column];
    }
    return std::max(sum, 0.0F) / std::max(1.0F, cells - static_cast<float>(skipped.size()));
}

} // namespace

double count_pilots(std::span<const SymbolLayout* const> layouts)
{
    size_t pilots = 0;
    for (const SymbolLayout* layout : layouts)
        pilots += layout->pilot_columns().size();
    return static_cast<double>(std::max<size_t>(pilots, 1));
}

/// What the pilots' residual leaves for noise once the uncertain ICI is taken off, and a standard
/// error more. Pilots with little of that ICI count most.
double NoiseMeter::on_pilots(const SoftRun& run, Layouts layouts, IciOperator& ici, double noise,
                             double fitted_share)
{
    const auto gain = static_cast<float>(1 / std::max(1 - fitted_share, 0.15));
    double excess = 0;
    double weights = 0;
    d_scratch.assign(run.columns(), 0.0F);
    for (int n = run.settled; n < std::ssize(layouts); ++n) {
        if (run.terms > 1)
            ici.uncertain_power(run, n, 0, d_scratch.data());
        float symbol_excess = 0;
        float symbol_weights = 0;
        for (const int column : layouts[n]->pilot_columns()) {
            const float total = static_cast<float>(noise) + d_scratch[column];
            const float weight = 1 / (total * total);
            symbol_excess +=
                weight * (gain * std::norm(run.residual[n][column]) - d_scratch[column]);
            symbol_weights += weight;
        }
        excess += symbol_excess;
        weights += symbol_weights;
    }
    return weights > 0 ? std::max(excess / weights, 0.0) + 1 / std::sqrt(weights) : noise;
}

double NoiseMeter::before_decisions(const SoftRun& run, Layouts layouts, IciOperator& ici,
                                    double noise, double fitted)
{
    return on_pilots(run, layouts, ici, noise, fitted / count_pilots(layouts));
}

/// The M step of expectation maximisation, with the median over the symbols for their mean.
double NoiseMeter::with_decisions(SoftRun& run, Layouts layouts, IciOperator& ici, double noise,
                                  double fitted)
{
    for (int n = 0; n < run.symbols; ++n)
        run.noise[n] = mean_misfit(run, n, *layouts[n]);
    d_scratch = run.noise;
    const auto median = d_scratch.begin() + run.symbols / 2;
    std::ranges::nth_element(d_scratch, median);
    const double typical = *median;
    const double fitted_share =
        fitted / run.symbols / elementwise().sum(run.used.data(), run.columns());
    const double expected = typical / (1 - std::min(fitted_share, 0.3));
    // Undecided cells hold that estimate up for many passes. The pilots show where it is going.
    const double hoped =
        std::max(1.2 * on_pilots(run, layouts, ici, noise, fitted_share), 0.1 * expected);
    const double common = std::clamp(std::min(expected, hoped), least, most);
    for (float& own : run.noise)
        own = static_cast<float>(common * std::max(1.0, 0.8 * own / (typical + least)));
    return common;
}

double NoiseMeter::when_known(const SoftRun& run, Layouts layouts, double fitted)
{
    double sum = 0;
    for (int n = 0; n < run.symbols; ++n)
        sum += mean_misfit(run, n, *layouts[n]);
    const float cells = elementwise().sum(run.used.data(), run.columns());
    return std::clamp(sum / std::max(run.symbols - fitted / cells, 0.2 * run.symbols), least, most);
}

} // namespace gr::fastfade
#endif
