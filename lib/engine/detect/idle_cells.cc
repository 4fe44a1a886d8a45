// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/detect/idle_cells.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/detect/idle_cells.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

/// For the cells of the layout's constellation `number`, from 1. Writes the odds that each is idle,
/// and returns the log-likelihood that some are, against none.
///
/// A busy cell is taken as Gaussian, but for the hole inside its innermost points. With the SNR s,
///
///     odds = (1 + s) exp(precision s / (1 + s) (max(innermost - |z|, 0)^2 - |z|^2))
float weigh_idleness(const SymbolLayout& layout, int number, float innermost, const cf32* values,
                     const float* precisions, float* odds)
{
    // The share of idle cells that is tested for. A fade over which the estimate errs makes a few
    // cells look idle, and each of the others then counts a sixteenth of a nat against them.
    constexpr float share = 1.0F / 16;
    constexpr float surest = 16;         // nats: no estimate's errors are Gaussian further out
    constexpr float least_odds = 1e-14F; // exp(-2 surest)
    const Real one = splat(1.0F);
    const Real power = splat(std::norm(layout.constellations()[number - 1].amplitude()));
    Real sum = splat(0.0F);
    for (int k = 0; k < padded(layout.fft_len()); k += lanes) {
        const auto is_own = load(layout.data_mask() + k) == splat(static_cast<float>(number));
        if (hn::AllFalse(Tag(), is_own))
            continue;
        const Real precision = load(precisions + k);
        const Real energy = norm(load(values + k));
        const Real spread = hn::MulAdd(precision, power, one);
        const Real hole = hn::ZeroIfNegative(splat(innermost) - hn::Sqrt(energy));
        const Real nats = (precision - precision / spread) * (hole * hole - energy);
        Real own = splat(least_odds);
        Real evidence = splat(std::log(1 - share));
        if (!hn::AllFalse(Tag(), hn::And(is_own, nats > splat(-surest)))) { // else all are busy
            own = spread * hn::Exp(Tag(), hn::Clamp(nats, splat(-2 * surest), splat(surest)));
            evidence = hn::Log(Tag(), hn::MulAdd(own, splat(share), splat(1 - share)));
        }
        store(hn::IfThenElse(is_own, own, load(odds + k)), odds + k);
        sum += hn::IfThenElseZero(is_own, evidence);
    }
    return total(sum);
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(weigh_idleness);

IdleCells::IdleCells(int fft_len) : d_odds(padded(fft_len)), d_earlier(fft_len) {}

bool IdleCells::find(const SymbolLayout& layout, int symbol, const SoftCells& cells,
                     Switches& counted)
{
    constexpr float least_evidence = 7; // nats, which under one full symbol in 1,000 reaches
    float evidence = 0;
    for (int number = 1; const Constellation& constellation : layout.constellations()) {
        const float innermost = std::sqrt(std::norm(std::ranges::min(
            constellation.points(), {}, [](cf32 point) { return std::norm(point); })));
        if (innermost == 0) // which is how such a constellation sends bits
            return false;
        evidence += HWY_DYNAMIC_DISPATCH(weigh_idleness)(layout, number++, innermost,
                                                         cells.equalised[symbol],
                                                         cells.precision[symbol], d_odds.data());
    }
    if (!(evidence > least_evidence))
        return false;
    follow_chain(layout.data_columns(), cells.switches, counted);
    return true;
}

/// The forward-backward algorithm, in odds of idle against busy.
void IdleCells::follow_chain(std::span<const int> columns, Switches switches, Switches& counted)
{
    const float to_idle = switches.to_idle / switches.busy_cells;
    const float to_busy = switches.to_busy / switches.idle_cells;
    float odds = to_idle / to_busy;
    for (size_t i = 0; i < columns.size(); ++i) {
        const float seen = d_earlier[i] = odds * d_odds[columns[i]];
        odds = (to_idle + (1 - to_busy) * seen) / (1 - to_idle + to_busy * seen);
    }
    float later = d_odds[columns.back()]; // from the next cell and those after it
    d_odds[columns.back()] = d_earlier[columns.size() - 1];
    for (size_t i = columns.size() - 1; i-- > 0;) {
        const float if_busy = 1 - to_idle + to_idle * later;
        const float if_idle = to_busy + (1 - to_busy) * later;
        const float scale = 1 / (if_busy + d_earlier[i] * if_idle);
        counted.busy_cells += scale * if_busy;
        counted.idle_cells += scale * d_earlier[i] * if_idle;
        counted.to_idle += scale * to_idle * later;
        counted.to_busy += scale * d_earlier[i] * to_busy;
        const float from_later = if_idle / if_busy;
        later = d_odds[columns[i]] * from_later;
        d_odds[columns[i]] = d_earlier[i] * from_later;
    }
}

void IdleCells::soften(const SymbolLayout& layout, int symbol, SoftCells& cells)
{
    cf32* const means = cells.mean[symbol];
    float* const variances = cells.variance[symbol];
    // An opaque cell's mean stays 0: the estimator would take its own work for a pilot.
    for (const int k : layout.opaque_columns()) {
        const float variance = 1 / (1 + cells.precision[symbol][k]);
        variances[k] = variance + std::norm((1 - variance) * cells.equalised[symbol][k]);
    }
    if (!find(layout, symbol, cells, cells.switches))
        return;
    for (const int k : layout.data_columns()) {
        // Not nearly 0: an observation divides by the cell, and so would be nothing but noise.
        const float busy = d_odds[k] > 1 ? 0 : 1 / (1 + d_odds[k]);
        variances[k] = busy * (variances[k] + (1 - busy) * std::norm(means[k]));
        means[k] *= busy;
    }
}

/// An idle cell's bits are as likely 0 as 1. That scales a small LLR, and bounds a large one.
void IdleCells::temper(const SymbolLayout& layout, int symbol, const SoftCells& cells, float* llrs)
{
    if (Switches unused; !find(layout, symbol, cells, unused))
        return;
    for (const int k : layout.data_columns()) {
        const float busy = 1 / (1 + d_odds[k]);
        const float most = std::log1p(2 / d_odds[k]);
        for (int bit = 0; bit < layout.constellation_at(k).bits(); ++bit, ++llrs)
            *llrs = std::clamp(busy * *llrs, -most, most);
    }
}

} // namespace gr::fastfade
#endif
