// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/learn/noise_learner.h"

#include "dsp/elementwise.h"
#include "dsp/statistics.h"

#include <cmath>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/learn/noise_learner.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

/// Adds a symbol's misfit to `columns`, and returns its sum with each column's factor taken out.
float sum_misfit(const AntennaRun& run, int symbol, float* columns)
{
    const SoftChannel& channel = run.channel;
    const SentCells sent = run.sent(symbol);
    Real sum = splat(0.0F);
    for (int k = 0; k < run.shape.columns(); k += lanes) {
        Real misfit = norm(load(channel.residual[symbol] + k));
        for (int port = 0; port < sent.ports; ++port)
            for (int q = 0; q < channel.terms; ++q)
                misfit +=
                    norm(load(run.response(q, symbol, port) + k)) * load(sent.variance[port] + k);
        misfit *= load(&run.shape.used[k]);
        store(load(columns + k) + misfit, columns + k);
        sum += misfit / load(&channel.column_noise[k]);
    }
    return total(sum);
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(sum_misfit);

namespace {

/// However many values an estimate fits, these shares of the pilots, and of all cells, are taken
/// to be left for the noise. The count of degrees of freedom is too rough to go further.
constexpr double least_free_pilots = 0.15;
constexpr double least_free_cells = 0.7;
constexpr double least_free_known_cells = 0.2;

float used_columns(const RunShape& shape)
{
    return std::max(1.0F, elementwise().sum(shape.used.data(), shape.columns()));
}

} // namespace

/// Opaque cells and lost symbols do not count: nothing is expected of them.
void NoiseLearner::measure_misfit(const AntennaRun& run)
{
    const SoftChannel& channel = run.channel;
    const float cells = used_columns(run.shape);
    d_symbol_misfit.resize(run.symbols);
    d_symbol_cells.resize(run.symbols);
    d_column_misfit.assign(run.shape.columns(), 0.0F);
    d_column_cells.assign(run.shape.columns(), static_cast<float>(run.symbols));
    for (int n = 0; n < run.symbols; ++n) {
        if (channel.is_lost(n)) {
            d_symbol_misfit[n] = d_symbol_cells[n] = 0;
            for (float& count : d_column_cells)
                --count;
            continue;
        }
        float sum = HWY_DYNAMIC_DISPATCH(sum_misfit)(run, n, d_column_misfit.data());
        const std::span<const int> skipped = run.shape.layouts[n]->opaque_columns();
        const SentCells sent = run.sent(n);
        for (const int k : skipped) {
            float misfit = std::norm(channel.residual[n][k]);
            for (int port = 0; port < sent.ports; ++port)
                for (int q = 0; q < channel.terms; ++q)
                    misfit += std::norm(run.response(q, n, port)[k]) * sent.variance[port][k];
            d_column_misfit[k] -= misfit;
            --d_column_cells[k];
            sum -= misfit / channel.column_noise[k];
        }
        d_symbol_cells[n] = cells - static_cast<float>(skipped.size());
        d_symbol_misfit[n] = d_symbol_cells[n] > 0 ? std::max(sum, 0.0F) / d_symbol_cells[n] : 0;
    }
    for (int k = 0; k < run.shape.columns(); ++k)
        d_column_misfit[k] = d_column_cells[k] > 0 ? d_column_misfit[k] / d_column_cells[k] : 0;
}

/// The median, over the symbols that have a fair part of the cells that the fullest has.
float NoiseLearner::typical_symbol_misfit()
{
    const float least_cells = std::ranges::max(d_symbol_cells) / 8;
    d_scratch.clear();
    for (size_t n = 0; n < d_symbol_misfit.size(); ++n)
        if (d_symbol_cells[n] >= least_cells)
            d_scratch.push_back(d_symbol_misfit[n]);
    return upper_median(d_scratch);
}

/// Gives a column its misfit over the median's as a factor, where that is no chance. Returns
/// whether any column has one, or had.
bool NoiseLearner::learn_columns(const AntennaRun& run)
{
    constexpr double least_factor = 3; // undecided cells on a strong carrier reach nearly this
    constexpr double deviations = 3.5; // one clean column in 4,000
    const RunShape& shape = run.shape;
    AlignedVector<float>& factors = run.channel.column_noise;
    const bool was_flat = std::ranges::max(factors) == 1;
    const float mean =
        elementwise().sum(d_column_misfit.data(), shape.columns()) / used_columns(shape);
    if (was_flat && std::ranges::max(d_column_misfit) < least_factor * mean)
        return false;

    d_scratch.clear();
    for (int k = shape.begin; k < shape.end; ++k)
        if (shape.used[k] > 0 && d_column_cells[k] > 0)
            d_scratch.push_back(d_column_misfit[k]);
    const float typical = d_scratch.empty() ? 0 : upper_median(d_scratch);
    for (int k = shape.begin; k < shape.end; ++k) {
        const float ratio = d_column_misfit[k] / (typical + static_cast<float>(least));
        const bool stands_out =
            ratio > least_factor && ratio > power_quantile(d_column_cells[k], deviations);
        factors[k] = stands_out ? ratio : 1;
    }
    return true;
}

bool NoiseLearner::PilotFit::exceeds(double noise) const
{
    constexpr double least_factor = 2; // which fading alone gives the ICI and the estimate's error
    constexpr double deviations = 3.5; // one clean symbol in 4,000
    const double ratio = (excess + ici) / (noise + ici);
    return count > 0 && ratio > least_factor && ratio > power_quantile(count, deviations);
}

/// Fits each symbol's, and returns the fit of those that are like the better ones. Pilots with
/// little uncertain ICI count most.
NoiseLearner::PilotFit NoiseLearner::fit_pilots(const AntennaRun& run, IciOperator& ici,
                                                double noise, double fitted_share)
{
    const SoftChannel& channel = run.channel;
    const auto gain = static_cast<float>(1 / std::max(1 - fitted_share, least_free_pilots));
    d_scratch.assign(run.shape.columns(), 0.0F);
    d_pilot_fits.assign(run.symbols, {});
    for (int n = 0; n < run.symbols; ++n) {
        const std::span<const int> columns = run.shape.layouts[n]->pilot_columns();
        if (channel.is_lost(n) || columns.empty())
            continue;
        if (channel.terms > 1)
            ici.uncertain_power(run, n, 0, d_scratch.data());
        PilotFit& fit = d_pilot_fits[n];
        for (const int k : columns) {
            const float factor = channel.column_noise[k];
            const float total = static_cast<float>(noise) * factor + d_scratch[k];
            const float weight = factor / (total * total);
            fit.excess += weight * (gain * std::norm(channel.residual[n][k]) - d_scratch[k]);
            fit.ici += weight * d_scratch[k];
            fit.weight += weight * factor;
        }
        fit.count = static_cast<float>(columns.size());
        fit.excess /= fit.weight;
        fit.ici /= fit.weight;
    }

    // The median of n unit exponentials' mean is about 1 - 1 / 3n.
    d_scratch.clear();
    for (const PilotFit& fit : d_pilot_fits)
        if (fit.count > 0)
            d_scratch.push_back((fit.excess + fit.ici) / (1 - 1 / (3 * fit.count)));
    if (d_scratch.empty())
        return {.weight = static_cast<float>(1 / (least * least)),
                .excess = static_cast<float>(noise)};
    const float typical = upper_median(d_scratch);
    PilotFit all;
    for (const PilotFit& fit : d_pilot_fits) {
        if (!fit.exceeds(typical)) {
            all.count += fit.count;
            all.weight += fit.weight;
            all.excess += fit.weight * fit.excess;
        }
    }
    all.excess = std::max(all.excess / all.weight, 0.0F);
    return all;
}

/// Decisions absorb noise, and wrong ones any amount of it. So no symbol gets less than its pilots
/// clearly show; nor, where it has none, than the nearest ones do.
void NoiseLearner::heed_pilots(const AntennaRun& run, double noise) const
{
    constexpr int reach = 8; // symbols, beyond which a pilot says nothing of them
    for (int n = 0, last = -1; n < run.symbols; ++n) {
        if (d_pilot_fits[n].count == 0)
            continue;
        const int before = std::exchange(last, n);
        if (!d_pilot_fits[n].exceeds(noise))
            continue;
        int after = n + 1;
        while (after < run.symbols && d_pilot_fits[after].count == 0)
            ++after;
        const int end = after < run.symbols ? (n + after) / 2 + 1 : run.symbols;
        const int begin = before < 0 ? 0 : (before + n + 1) / 2;
        for (int near = std::max(begin, n - reach); near < std::min(end, n + reach + 1); ++near)
            run.channel.set_noise(
                near, std::max(run.channel.symbol_noise[near],
                               std::min(d_pilot_fits[n].excess, SoftChannel::lost_noise / 2)));
    }
}

/// It is a standard error more than the pilots show.
double NoiseLearner::before_decisions(const AntennaRun& run, IciOperator& ici, double noise)
{
    const double fitted_share = run.channel.degrees_of_freedom / run.shape.pilots(run.symbols);
    const PilotFit pilots = fit_pilots(run, ici, noise, fitted_share);
    const double common =
        std::clamp<double>(pilots.excess + 1 / std::sqrt(pilots.weight), least, most);
    for (int n = 0; n < run.symbols; ++n)
        run.channel.set_noise(n, common);
    heed_pilots(run, common);
    return common;
}

double NoiseLearner::held_out_error(const AntennaRun& run, bool has_decisions)
{
    const RunShape& shape = run.shape;
    double log_sum = 0;
    double pilots = 0;
    double cells = 0;
    for (int n = 0; n < run.symbols; ++n) {
        if (run.channel.is_lost(n))
            continue;
        const std::span<const int> columns = shape.layouts[n]->pilot_columns();
        const auto count = static_cast<double>(columns.size());
        float sum = 0;
        for (const int k : columns)
            sum += std::norm(run.channel.residual[n][k]);
        log_sum += count > 0 ? count * std::log(sum / count + least) : 0;
        pilots += count;
        cells += count +
                 (has_decisions ? static_cast<double>(shape.layouts[n]->data_columns().size()) : 0);
    }
    if (pilots == 0)
        return most;
    const double share = std::min(run.channel.degrees_of_freedom / cells, 1 - least_free_pilots);
    return std::exp(log_sum / pilots) * (1 + share) / (1 - share);
}

/// The M step of expectation maximisation, with the median over the symbols for their mean.
double NoiseLearner::with_decisions(const AntennaRun& run, IciOperator& ici, double noise,
                                    bool is_tracked)
{
    // Undecided cells hold that estimate up for many passes, and the pilots show where it is going.
    // Theirs is the rougher, so it gets a margin, and may lead by no more than 10 dB.
    constexpr double pilots_margin = 1.2;
    constexpr double pilots_lead = 0.1;
    constexpr double usual_scatter = 1.25; // of a symbol's misfit, which earns it no more noise

    measure_misfit(run);
    if (learn_columns(run))
        measure_misfit(run);
    const double typical = typical_symbol_misfit();
    const double fitted_share =
        run.channel.degrees_of_freedom /
        std::max(1.0F, elementwise().sum(d_symbol_cells.data(), run.symbols));
    const double on_cells = typical / std::max(1 - fitted_share, least_free_cells);
    const PilotFit pilots = fit_pilots(run, ici, noise, fitted_share);
    const double standard_error = 1 / std::sqrt(pilots.weight);
    const double foreseen =
        std::max(pilots_margin * (pilots.excess + standard_error), pilots_lead * on_cells);
    const double proven =
        pilots.count > 0 && !is_tracked
            ? pilots.excess -
                  2 * std::max(standard_error, 1.0 * pilots.excess / std::sqrt(pilots.count))
            : 0;
    const double common = std::clamp(std::max(std::min(on_cells, foreseen), proven), least, most);
    for (int n = 0; n < run.symbols; ++n)
        run.channel.set_noise(
            n, common * std::max(1.0, d_symbol_misfit[n] / (usual_scatter * (typical + least))));
    if (!is_tracked)
        heed_pilots(run, common);
    return common;
}

double NoiseLearner::when_known(const AntennaRun& run)
{
    measure_misfit(run);
    const double free_symbols =
        std::max(run.symbols - run.channel.degrees_of_freedom / used_columns(run.shape),
                 least_free_known_cells * run.symbols);
    return std::clamp(elementwise().sum(d_symbol_misfit.data(), run.symbols) / free_symbols, least,
                      most);
}

} // namespace gr::fastfade
#endif
