// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/detect/soft_demapper.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/detect/soft_demapper.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {
namespace demapper {

/// exp(x) for x <= 0, as (1 + x / 128)^128: within 0.002 everywhere, and a fraction of the cost.
HWY_INLINE Real decay(Real x)
{
    Real power = hn::ZeroIfNegative(hn::MulAdd(x, splat(1.0F / 128), splat(1.0F)));
    for (int i = 0; i < 7; ++i)
        power *= power;
    return power;
}

/// The bits of a cell that are decided together: an axis of a QAM, or all of 8PSK.
template <int Bits>
struct Group {
    static constexpr int labels = 1 << Bits;
    std::array<cf32, labels> points;
    int first_bit = 0;

    /// The log-likelihood of each label, up to a constant.
    HWY_INLINE std::array<Real, labels> metrics(Cx value, Real precision,
                                                const Plane<float>* priors, int k) const
    {
        const Cx scaled = value * (precision + precision);
        std::array<Real, labels> metric;
        for (int label = 0; label < labels; ++label) {
            const cf32 point = points[label];
            metric[label] = scaled.re * splat(point.real()) + scaled.im * splat(point.imag()) -
                            precision * splat(std::norm(point));
        }
        for (int bit = 0; priors != nullptr && bit < Bits; ++bit)
            for (int label = 0; label < labels; ++label)
                if (((label >> bit) & 1) != 0)
                    metric[label] += load((*priors)[first_bit + bit] + k);
        return metric;
    }

    HWY_INLINE void demap(Cx value, Real precision, const Plane<float>* priors, int k,
                          Plane<float>& llrs) const
    {
        const auto metric = metrics(value, precision, priors, k);
        for (int bit = 0; bit < Bits; ++bit) {
            std::array<Real, 2> best{metric[0], metric[1 << bit]};
            for (int label = 1; label < labels; ++label)
                best[(label >> bit) & 1] = hn::Max(best[(label >> bit) & 1], metric[label]);
            const Real own = priors != nullptr ? load((*priors)[first_bit + bit] + k) : splat(0.0F);
            store(best[1] - best[0] - own, llrs[first_bit + bit] + k);
        }
    }

    /// Adds this group's part of the posterior mean and variance.
    HWY_INLINE void soften(Cx value, Real precision, const Plane<float>* priors, int k, Cx& mean,
                           Real& variance) const
    {
        const auto metric = metrics(value, precision, priors, k);
        Real best = metric[0];
        for (int label = 1; label < labels; ++label)
            best = hn::Max(best, metric[label]);
        if constexpr (Bits == 1) { // the points are opposite, and the better one has weight 1
            const Real other = decay(hn::Min(metric[0], metric[1]) - best);
            const Real lean =
                hn::CopySign((splat(1.0F) - other) / (splat(1.0F) + other), metric[1] - metric[0]);
            mean = mean + splat(points[1]) * lean;
            variance += splat(std::norm(points[1])) * hn::NegMulAdd(lean, lean, splat(1.0F));
            return;
        }
        Real sum = splat(0.0F);
        Real power = sum;
        Cx first = splat(cf32());
        for (int label = 0; label < labels; ++label) {
            const Real weight = decay(metric[label] - best);
            sum += weight;
            first = first + splat(points[label]) * weight;
            power += splat(std::norm(points[label])) * weight;
        }
        const Real scale = splat(1.0F) / sum;
        first = first * scale;
        mean = mean + first;
        variance += power * scale - norm(first);
    }
};

template <int Bits, size_t Count>
std::array<Group<Bits>, Count> groups(const Constellation& constellation)
{
    std::array<Group<Bits>, Count> result;
    for (int label = 0; label < 1 << Bits; ++label) {
        const cf32 point = constellation.points()[label];
        result[0].points[label] = Count == 1 ? point : point.real();
        if constexpr (Count == 2)
            result[1].points[label] = {0, point.real()};
    }
    if constexpr (Count == 2)
        result[1].first_bit = Bits;
    return result;
}

template <typename Function>
void with_groups(const Constellation& constellation, Function function)
{
    switch (constellation.modulation()) {
    case Modulation::bpsk:
        return function(groups<1, 1>(constellation));
    case Modulation::qpsk:
        return function(groups<1, 2>(constellation));
    case Modulation::psk8:
        return function(groups<3, 1>(constellation));
    case Modulation::qam16:
        return function(groups<2, 2>(constellation));
    case Modulation::qam64:
        return function(groups<3, 2>(constellation));
    }
}

HWY_INLINE Cx select(hn::Mask<Tag> mask, Cx yes, Cx no)
{
    return {hn::IfThenElse(mask, yes.re, no.re), hn::IfThenElse(mask, yes.im, no.im)};
}

/// Divides the equaliser's message out of the posterior. Where that leaves less than half the
/// precision of an unknown cell, the posterior itself is the site.
HWY_INLINE void move_site(Cx mean, Real variance, Cx value, Real precision, Real power, Real step,
                          cf32* site_mean, float* site_variance)
{
    const Real one = splat(1.0F);
    variance = hn::Max(variance, splat(least_cell_variance));
    const Real kept = one - precision * variance;
    const auto proper = kept * power > splat(0.5F) * variance;
    const Real gain = hn::IfThenElse(proper, one / kept, one);
    const Cx target = select(proper, (mean - value * (precision * variance)) * gain, mean);
    store(target * step + load(site_mean) * (one - step), site_mean);
    store(variance * gain * step + load(site_variance) * (one - step), site_variance);
}

} // namespace demapper

void soften_row(const SymbolLayout& layout, int symbol, const Plane<float>* priors, float step,
                SoftRun& run, SoftCells& cells)
{
    demapper::with_groups(layout.constellation(), [&](const auto& groups) HWY_ATTR {
        for (int k = 0; k < run.columns(); k += lanes) {
            const Cx value = load(cells.equalised[symbol] + k);
            const Real precision = load(cells.precision[symbol] + k);
            Cx mean = splat(cf32());
            Real variance = splat(0.0F);
            for (const auto& group : groups)
                group.soften(value, precision, priors, k, mean, variance);

            const auto is_data = load(layout.data_mask() + k) > splat(0.0F);
            const Real power = load(layout.unknown_power() + k);
            mean = demapper::select(is_data, mean, load(layout.known() + k));
            variance = hn::IfThenElse(is_data, hn::ZeroIfNegative(variance), power);
            store(mean, run.mean[symbol] + k);
            store(variance, run.variance[symbol] + k);
            if (step > 0)
                demapper::move_site(mean, variance, value, hn::IfThenElseZero(is_data, precision),
                                    power, splat(step), cells.site_mean[symbol] + k,
                                    cells.site_variance[symbol] + k);
        }
    });
}

void demap_row(const SymbolLayout& layout, int symbol, const Plane<float>* priors,
               const SoftCells& cells, Plane<float>& llrs)
{
    demapper::with_groups(layout.constellation(), [&](const auto& groups) HWY_ATTR {
        for (int k = 0; k < llrs.stride(); k += lanes)
            for (const auto& group : groups)
                group.demap(load(cells.equalised[symbol] + k), load(cells.precision[symbol] + k),
                            priors, k, llrs);
    });
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(soften_row);
HWY_EXPORT(demap_row);

constexpr int most_bits = 6;

SoftDemapper::SoftDemapper(int fft_len) : d_priors(most_bits, fft_len), d_llrs(most_bits, fft_len)
{
}

void SoftDemapper::forget(const SymbolLayout& layout, int symbol, SoftRun& run, SoftCells& cells)
{
    const int columns = run.columns();
    const float* const power = layout.unknown_power();
    std::copy_n(layout.known(), columns, run.mean[symbol]);
    std::copy_n(layout.known(), columns, cells.site_mean[symbol]);
    std::copy_n(power, columns, run.variance[symbol]);
    std::transform(power, power + columns, cells.site_variance[symbol],
                   [](float variance) { return variance + least_cell_variance; });
}

const Plane<float>* SoftDemapper::spread(const SymbolLayout& layout, const float* prior_llrs)
{
    if (prior_llrs == nullptr)
        return nullptr;
    const int bits = layout.constellation().bits();
    for (const int column : layout.data_columns())
        for (int bit = 0; bit < bits; ++bit)
            d_priors[bit][column] = *prior_llrs++;
    return &d_priors;
}

void SoftDemapper::soften(const SymbolLayout& layout, int symbol, const float* prior_llrs,
                          float step, SoftRun& run, SoftCells& cells)
{
    HWY_DYNAMIC_DISPATCH(soften_row)(layout, symbol, spread(layout, prior_llrs), step, run, cells);
}

void SoftDemapper::demap(const SymbolLayout& layout, int symbol, const float* prior_llrs,
                         const SoftCells& cells, float* llrs)
{
    const std::span<const int> columns = layout.data_columns();
    if (columns.empty())
        return;
    HWY_DYNAMIC_DISPATCH(demap_row)(layout, symbol, spread(layout, prior_llrs), cells, d_llrs);
    const size_t bits = layout.constellation().bits();
    for (size_t bit = 0; bit < bits; ++bit) {
        const float* const row = d_llrs[static_cast<int>(bit)];
        for (size_t i = 0; i < columns.size(); ++i)
            llrs[i * bits + bit] = row[columns[i]];
    }
}

} // namespace gr::fastfade
#endif
