// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/detect/soft_demapper.h"

#include <bit>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/detect/soft_demapper.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {
namespace demapper {

/// exp(x) for x <= 0, as the eighth power of four terms of the series of exp(x / 8): within 0.001
/// everywhere, and a fraction of the cost.
HWY_INLINE Real decay(Real x)
{
    const Real high = hn::MulAdd(x, splat(1.0F / 3072), splat(1.0F / 128));
    const Real low = hn::MulAdd(x, splat(1.0F / 8), splat(1.0F));
    Real power = hn::Max(hn::MulAdd(x * x, high, low), splat(0.0F));
    for (int i = 0; i < 3; ++i)
        power *= power;
    return power;
}

/// Along which the bits of a group move a point.
enum class Axis : uint8_t { real, imaginary, both };

/// The bits of a cell that are decided together: an axis of a QAM, or else all of them.
/// \tparam Bits their number, so that the usual ones unroll; or 0
template <int Bits, Axis Along>
struct Group {
    static constexpr int room = 1 << (Bits != 0 ? Bits : SoftDemapper::most_bits);
    using Metrics = std::array<Real, room>;
    static constexpr bool has_real = Along != Axis::imaginary;
    static constexpr bool has_imaginary = Along != Axis::real;
    std::array<cf32, room> points;
    std::array<float, room> powers;
    std::array<int, SoftDemapper::most_bits> places; ///< of its bits among the cell's
    int size = 0;

    int bits() const { return Bits != 0 ? Bits : size; }
    int labels() const { return 1 << bits(); }

    /// Of the bits in `mask`.
    Group(const Constellation& constellation, unsigned mask)
    {
        for (; mask != 0; mask &= mask - 1)
            places[size++] = std::countr_zero(mask);
        for (int label = 0; label < labels(); ++label) {
            int whole = 0;
            for (int bit = 0; bit < bits(); ++bit)
                whole |= (label >> bit & 1) << places[bit];
            const cf32 point = constellation.points()[whole];
            points[label] = {has_real ? point.real() : 0, has_imaginary ? point.imag() : 0};
            powers[label] = std::norm(points[label]);
        }
    }

    /// sum + weight point
    HWY_INLINE Cx add_point(Cx sum, int label, Real weight) const
    {
        if constexpr (has_real)
            sum.re = hn::MulAdd(splat(points[label].real()), weight, sum.re);
        if constexpr (has_imaginary)
            sum.im = hn::MulAdd(splat(points[label].imag()), weight, sum.im);
        return sum;
    }

    /// The log-likelihood of each label, up to a constant.
    HWY_INLINE Metrics metrics(Cx value, Real precision, const Plane<float>* priors, int k) const
    {
        const Cx scaled = value * (precision + precision);
        Metrics metric;
        metric[0] = splat(0.0F);
        for (int bit = 0; bit < bits(); ++bit) {
            const Real prior = priors != nullptr ? load((*priors)[places[bit]] + k) : splat(0.0F);
            for (int label = 0; label < 1 << bit; ++label)
                metric[label + (1 << bit)] = metric[label] + prior;
        }
        for (int label = 0; label < labels(); ++label) {
            Real sum = hn::NegMulAdd(precision, splat(powers[label]), metric[label]);
            if constexpr (has_real)
                sum = hn::MulAdd(scaled.re, splat(points[label].real()), sum);
            if constexpr (has_imaginary)
                sum = hn::MulAdd(scaled.im, splat(points[label].imag()), sum);
            metric[label] = sum;
        }
        return metric;
    }

    /// Writes the lanes of `is_own`.
    HWY_INLINE void demap(Cx value, Real precision, const Plane<float>* priors, int k,
                          hn::Mask<Tag> is_own, Plane<float>& llrs) const
    {
        Metrics metric = metrics(value, precision, priors, k);
        for (int bit = bits() - 1; bit >= 0; --bit) { // each step maximises over one more bit
            const int half = 1 << bit;
            Real zero = metric[0];
            Real one = metric[half];
            for (int label = 0; label < half; ++label) {
                zero = hn::Max(zero, metric[label]);
                one = hn::Max(one, metric[half + label]);
                metric[label] = hn::Max(metric[label], metric[half + label]);
            }
            const Real own = priors != nullptr ? load((*priors)[places[bit]] + k) : splat(0.0F);
            float* const out = llrs[places[bit]] + k;
            store(hn::IfThenElse(is_own, one - zero - own, load(out)), out);
        }
    }

    /// Adds this group's part of the posterior mean and variance.
    HWY_INLINE void soften(Cx value, Real precision, const Plane<float>* priors, int k, Cx& mean,
                           Real& variance) const
    {
        const auto metric = metrics(value, precision, priors, k);
        Real best = metric[0];
        for (int label = 1; label < labels(); ++label)
            best = hn::Max(best, metric[label]);
        if constexpr (Bits == 1) { // the points are opposite, and the better one has weight 1
            const Real other = decay(hn::Min(metric[0], metric[1]) - best);
            const Real lean =
                hn::CopySign((splat(1.0F) - other) / (splat(1.0F) + other), metric[1] - metric[0]);
            mean = add_point(mean, 1, lean);
            variance += splat(powers[1]) * hn::NegMulAdd(lean, lean, splat(1.0F));
            return;
        }
        Real sum = splat(0.0F);
        Real power = sum;
        Cx first = splat(cf32());
        for (int label = 0; label < labels(); ++label) {
            const Real weight = decay(metric[label] - best);
            sum += weight;
            first = add_point(first, label, weight);
            power += splat(powers[label]) * weight;
        }
        const Real scale = splat(1.0F) / sum;
        first = first * scale;
        mean = mean + first;
        variance += power * scale - norm(first);
    }
};

/// The bits that choose Q, where the other half choose I and opposite points exist; else 0.
unsigned quadrature_bits(const Constellation& constellation)
{
    const int half = constellation.bits() / 2;
    if (constellation.axis_bits() != 0)
        return ((1U << half) - 1) << half;
    const std::span<const cf32> points = constellation.points();
    const float tolerance = 1e-4F * constellation.amplitude();
    unsigned mask = 0;
    for (int bit = 0; bit < constellation.bits(); ++bit)
        mask |= std::abs((points[1 << bit] - points[0]).real()) < tolerance ? 1U << bit : 0;
    cf32 sum = 0;
    for (unsigned label = 0; label < points.size(); ++label) {
        const cf32 apart(points[label & ~mask].real(), points[label & mask].imag());
        if (std::abs(points[label] - apart) > tolerance)
            return 0;
        sum += points[label];
    }
    const bool is_even = 2 * std::popcount(mask) == constellation.bits();
    return is_even && std::abs(sum) < tolerance * static_cast<float>(points.size()) ? mask : 0;
}

template <typename Function>
void with_groups(const Constellation& constellation, Function function)
{
    const unsigned all = (1U << constellation.bits()) - 1;
    const unsigned quadrature = quadrature_bits(constellation);
    const auto by_axis = [&]<int Bits>() {
        function(Group<Bits, Axis::real>(constellation, all & ~quadrature),
                 Group<Bits, Axis::imaginary>(constellation, quadrature));
    };
    switch (std::popcount(quadrature)) {
    case 1:
        return by_axis.template operator()<1>();
    case 2:
        return by_axis.template operator()<2>();
    case 3:
        return by_axis.template operator()<3>();
    case 4:
        return by_axis.template operator()<4>();
    default:
        if (all == 1 && constellation.points()[0] == -constellation.points()[1])
            return function(Group<1, Axis::both>(constellation, all));
        return function(Group<0, Axis::both>(constellation, all));
    }
}

HWY_INLINE Cx select(hn::Mask<Tag> mask, Cx yes, Cx no)
{
    return {hn::IfThenElse(mask, yes.re, no.re), hn::IfThenElse(mask, yes.im, no.im)};
}

/// Divides the equaliser's message out of the posterior. Where that leaves less than half the
/// precision of an unknown cell, the posterior itself is the site.
HWY_INLINE void move_site(Cx mean, Real variance, Cx value, Real precision, Real power, Real step,
                          Cx& site_mean, Real& site_variance)
{
    const Real one = splat(1.0F);
    variance = hn::Max(variance, splat(least_cell_variance));
    const Real kept = one - precision * variance;
    const auto proper = kept * power > splat(0.5F) * variance;
    const Real gain = hn::IfThenElse(proper, one / kept, one);
    const Cx target = select(proper, (mean - value * (precision * variance)) * gain, mean);
    site_mean = target * step + site_mean * (one - step);
    site_variance = variance * gain * step + site_variance * (one - step);
}

} // namespace demapper

/// For the cells of the layout's constellation `number`, from 1.
void soften_row(const SymbolLayout& layout, int number, int symbol, const Plane<float>* priors,
                SoftCells& cells)
{
    const float* const kinds = layout.data_mask();
    const cf32* const values = cells.equalised[symbol];
    const float* const precisions = cells.precision[symbol];
    cf32* const means = cells.mean[symbol];
    float* const variances = cells.variance[symbol];
    demapper::with_groups(layout.constellations()[number - 1], [&](const auto&... groups) HWY_ATTR {
        for (int k = 0; k < cells.mean.stride(); k += lanes) {
            const auto is_own = load(kinds + k) == splat(static_cast<float>(number));
            if (hn::AllFalse(Tag(), is_own))
                continue;
            Cx mean = splat(cf32());
            Real variance = splat(0.0F);
            (groups.soften(load(values + k), load(precisions + k), priors, k, mean, variance), ...);
            store(demapper::select(is_own, mean, load(means + k)), means + k);
            store(hn::IfThenElse(is_own, hn::ZeroIfNegative(variance), load(variances + k)),
                  variances + k);
        }
    });
}

void move_sites(const RunShape& shape, int symbol, float step, SoftCells& cells)
{
    const SymbolLayout& layout = *shape.layouts[symbol];
    const auto [old_means, old_variances] = cells.sites(shape, symbol);
    for (int k = 0; k < cells.mean.stride(); k += lanes) {
        Cx mean = load(old_means + k);
        Real variance = load(old_variances + k);
        demapper::move_site(load(cells.mean[symbol] + k), load(cells.variance[symbol] + k),
                            load(cells.equalised[symbol] + k),
                            hn::IfThenElseZero(load(layout.data_mask() + k) > splat(0.0F),
                                               load(cells.precision[symbol] + k)),
                            load(layout.unknown_power() + k), splat(step), mean, variance);
        store(mean, cells.site_mean[symbol] + k);
        store(variance, cells.site_variance[symbol] + k);
    }
    if (!cells.is_fresh.empty())
        cells.is_fresh[symbol] = false;
}

void demap_row(const SymbolLayout& layout, int number, int symbol, const Plane<float>* priors,
               const SoftCells& cells, Plane<float>& llrs)
{
    demapper::with_groups(layout.constellations()[number - 1], [&](const auto&... groups) HWY_ATTR {
        for (int k = 0; k < llrs.stride(); k += lanes) {
            const auto is_own = load(layout.data_mask() + k) == splat(static_cast<float>(number));
            if (!hn::AllFalse(Tag(), is_own))
                (groups.demap(load(cells.equalised[symbol] + k), load(cells.precision[symbol] + k),
                              priors, k, is_own, llrs),
                 ...);
        }
    });
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(soften_row);
HWY_EXPORT(move_sites);
HWY_EXPORT(demap_row);

namespace {

/// Calls `visit(bit, column, index)` for each bit of a symbol's data cells.
template <typename Visit>
void for_each_bit(const SymbolLayout& layout, Visit visit)
{
    const std::span<const int> columns = layout.data_columns();
    const auto unrolled = [&]<int Bits>() {
        for (size_t index = 0; const int column : columns)
            for (int bit = 0; bit < Bits; ++bit)
                visit(bit, column, index++);
    };
    switch (layout.constellations().size() == 1 ? layout.constellation().bits() : 0) {
    case 1:
        return unrolled.template operator()<1>();
    case 2:
        return unrolled.template operator()<2>();
    case 4:
        return unrolled.template operator()<4>();
    case 6:
        return unrolled.template operator()<6>();
    default:
        break;
    }
    for (size_t index = 0; const int column : columns)
        for (int bit = 0; bit < layout.constellation_at(column).bits(); ++bit)
            visit(bit, column, index++);
}

} // namespace

SoftDemapper::SoftDemapper(int fft_len)
    : d_priors(most_bits, fft_len), d_llrs(d_priors), d_idle(fft_len)
{
}

void SoftDemapper::forget(const RunShape& shape, int symbol, SoftCells& cells)
{
    const SymbolLayout& layout = *shape.layouts[symbol];
    std::copy_n(layout.known(), shape.columns(), cells.mean[symbol]);
    std::copy_n(layout.unknown_power(), shape.columns(), cells.variance[symbol]);
    cells.is_fresh.resize(shape.symbols);
    cells.is_fresh[symbol] = true;
    cells.update_ports(shape, symbol);
}

const Plane<float>* SoftDemapper::priors(const RunShape& shape, int symbol, const SoftCells& cells)
{
    if (cells.prior_llrs.empty() || !shape.is_own(symbol))
        return nullptr;
    const float* const llrs = cells.prior_llrs.data() + shape.first_bits[symbol];
    for_each_bit(*shape.layouts[symbol],
                 [&](int bit, int column, size_t index) { d_priors[bit][column] = llrs[index]; });
    return &d_priors;
}

void SoftDemapper::soften(const RunShape& shape, int symbol, float step, SoftCells& cells)
{
    const SymbolLayout& layout = *shape.layouts[symbol];
    const Plane<float>* const given = priors(shape, symbol, cells);
    for (int number = 1; number <= std::ssize(layout.constellations()); ++number)
        HWY_DYNAMIC_DISPATCH(soften_row)(layout, number, symbol, given, cells);
    if (shape.may_be_idle)
        d_idle.soften(layout, symbol, cells);
    if (step > 0 && layout.bit_count() > 0)
        HWY_DYNAMIC_DISPATCH(move_sites)(shape, symbol, step, cells);
    cells.update_ports(shape, symbol);
}

void SoftDemapper::demap(const RunShape& shape, int symbol, const SoftCells& cells,
                         std::span<float> llrs)
{
    const SymbolLayout& layout = *shape.layouts[symbol];
    if (layout.bit_count() == 0)
        return;
    const Plane<float>* const given = priors(shape, symbol, cells);
    for (int number = 1; number <= std::ssize(layout.constellations()); ++number)
        HWY_DYNAMIC_DISPATCH(demap_row)(layout, number, symbol, given, cells, d_llrs);
    float* const out = llrs.data() + shape.first_bits[symbol];
    for_each_bit(layout,
                 [&](int bit, int column, size_t index) { out[index] = d_llrs[bit][column]; });
    if (shape.may_be_idle)
        d_idle.temper(layout, symbol, cells, out);
}

} // namespace gr::fastfade
#endif
