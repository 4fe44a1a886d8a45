// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/bcjr.h"

#include "fec/trellis.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/bcjr.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {
namespace bcjr {

using namespace trellis;
using MetricTag = hn::CappedTag<int16_t, Bcjr::pieces>;
using Metric = hn::Vec<MetricTag>;
using Metrics = std::array<Metric, states>;
/// For each pair of coded bits, the first generator's in bit 0.
using ByPair = std::array<Metric, 4>;
constexpr ptrdiff_t step_size = ptrdiff_t{2} * Bcjr::pieces;

/// What the branch from 2i to i sends.
constexpr auto pairs = [] {
    std::array<int, half> table{};
    for (unsigned i = 0; i < half; ++i)
        table[i] = output(2 * i, 0) + 2 * output(2 * i, 1);
    return table;
}();

HWY_INLINE ByPair gains(const int16_t* soft)
{
    const Metric first = hn::Load(MetricTag(), soft);
    const Metric second = hn::Load(MetricTag(), soft + Bcjr::pieces);
    return {hn::Neg(first + second), first - second, second - first, first + second};
}

/// Every step takes state 0's metric out of the branches', which costs less than out of the
/// states'.
HWY_INLINE ByPair less(ByPair gain, Metric reference)
{
    return {gain[0] - reference, gain[1] - reference, gain[2] - reference, gain[3] - reference};
}

void step_forward(const Metrics& before, const int16_t* soft, Metrics& after)
{
    const ByPair gain = less(gains(soft), before[0]);
#pragma GCC unroll 32
    for (size_t i = 0; i < half; ++i) {
        const Metric even = before[2 * i];
        const Metric odd = before[2 * i + 1];
        after[i] = hn::Max(even + gain[pairs[i]], odd + gain[3 - pairs[i]]);
        after[i + half] = hn::Max(even + gain[3 - pairs[i]], odd + gain[pairs[i]]);
    }
}

/// With the `forward` metrics before the step, it also writes the step's extrinsic values.
template <bool Writes>
void step_back(const Metrics& after, const int16_t* soft, Metrics& before, const Metrics* forward,
               int16_t* out)
{
    const ByPair gain = less(gains(soft), after[0]);
    ByPair best;
    best.fill(hn::Set(MetricTag(), INT16_MIN));
#pragma GCC unroll 32
    for (size_t i = 0; i < half; ++i) {
        const int same = pairs[i];
        const int flipped = 3 - same;
        const Metric even_same = after[i] + gain[same];
        const Metric even_flipped = after[i + half] + gain[flipped];
        const Metric odd_same = after[i + half] + gain[same];
        const Metric odd_flipped = after[i] + gain[flipped];
        before[2 * i] = hn::Max(even_same, even_flipped);
        before[2 * i + 1] = hn::Max(odd_same, odd_flipped);
        if constexpr (Writes) {
            const Metric even = (*forward)[2 * i];
            const Metric odd = (*forward)[2 * i + 1];
            best[same] = hn::Max(best[same], hn::Max(even + even_same, odd + odd_same));
            best[flipped] = hn::Max(best[flipped], hn::Max(even + even_flipped, odd + odd_flipped));
        }
    }
    for (int g = 0; Writes && g < 2; ++g) {
        const Metric own = hn::Load(MetricTag(), soft + g * Bcjr::pieces);
        const Metric one = hn::Max(best[1 + g], best[3]);
        const Metric zero = hn::Max(best[2 - g], best[0]);
        hn::Store(one - zero - own - own, MetricTag(), out + g * Bcjr::pieces);
    }
}

} // namespace bcjr

/// `soft` points to step 0, and `storage` has room for the metrics of a stretch and one step.
void run_pieces(const int16_t* soft, int steps, int16_t* storage, int16_t* out)
{
    using namespace bcjr;
    auto* const forward = reinterpret_cast<Metrics*>(storage);
    std::array<Metrics, 2> turns;
    const int stretches = (steps + Bcjr::stretch - 1) / Bcjr::stretch;
    const int length = (steps + stretches - 1) / stretches;
    for (size_t piece = 0; piece < Bcjr::pieces; piece += hn::Lanes(MetricTag())) {
        const auto soft_at = [&](int step) { return soft + step * step_size + piece; };
        static_assert(Bcjr::run_in % 2 == 0);
        forward[0].fill(hn::Zero(MetricTag()));
        for (int step = -Bcjr::run_in; step < 0; ++step)
            step_forward(forward[step & 1], soft_at(step), forward[~step & 1]);

        for (int first = 0; first < steps; first += length) {
            const int end = std::min(first + length, steps);
            for (int step = first; step < end; ++step)
                step_forward(forward[step - first], soft_at(step), forward[step - first + 1]);
            turns[end & 1].fill(hn::Zero(MetricTag()));
            for (int step = end + Bcjr::run_in - 1; step >= end; --step)
                step_back<false>(turns[~step & 1], soft_at(step), turns[step & 1], forward, out);
            for (int step = end - 1; step >= first; --step)
                step_back<true>(turns[~step & 1], soft_at(step), turns[step & 1],
                                forward + (step - first), out + step * step_size + piece);
            forward[0] = forward[end - first];
        }
    }
}

/// From pieces that begin `apart` to a row for each of their `rows` values.
void deal_pieces(const float* llrs, ptrdiff_t apart, ptrdiff_t rows, float scale, int16_t* soft)
{
    const hn::Rebind<int16_t, Tag> narrow;
    const Real largest = splat(Bcjr::largest_soft);
    for (ptrdiff_t piece = 0; piece < Bcjr::pieces; piece += lanes) {
        for (ptrdiff_t row = 0; row < rows; row += lanes) {
            std::array<Real, lanes> square;
            for (int i = 0; i < lanes; ++i)
                square[i] = hn::Clamp(load(llrs + (piece + i) * apart + row) * splat(scale),
                                      hn::Neg(largest), largest);
            transpose(square);
            for (int i = 0; i < lanes; ++i)
                hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(square[i])), narrow,
                           soft + (row + i) * Bcjr::pieces + piece);
        }
    }
}

/// And back, to one piece after the other.
void join_pieces(const int16_t* soft, ptrdiff_t rows, float scale, float* llrs)
{
    const hn::Rebind<int16_t, Tag> narrow;
    const hn::RebindToSigned<Tag> wide;
    for (ptrdiff_t piece = 0; piece < Bcjr::pieces; piece += lanes) {
        for (ptrdiff_t row = 0; row < rows; row += lanes) {
            std::array<Real, lanes> square;
            for (int i = 0; i < lanes; ++i)
                square[i] = hn::ConvertTo(
                    Tag(), hn::PromoteTo(
                               wide, hn::LoadU(narrow, soft + (row + i) * Bcjr::pieces + piece)));
            transpose(square);
            for (int i = 0; i < lanes; ++i)
                store(square[i] * splat(scale), llrs + (piece + i) * rows + row);
        }
    }
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(run_pieces);
HWY_EXPORT(deal_pieces);
HWY_EXPORT(join_pieces);

void Bcjr::run(std::span<const float> llrs, float scale, const TrellisEnds& ends,
               std::vector<float>& out)
{
    constexpr ptrdiff_t lead = ptrdiff_t{2} * run_in;
    const ptrdiff_t own = padded(std::max(1, static_cast<int>(llrs.size() + pieces - 1) / pieces));
    const ptrdiff_t rows = own + 2 * lead;
    d_soft.resize(rows * pieces);
    d_extrinsic.resize(own * pieces);
    d_metrics.resize(size_t{stretch + 1} * trellis::states * pieces);

    // Beyond an end that is in the zero state, the code surely sends zeros.
    const auto beyond = [&](bool is_known) { return is_known ? -largest_soft / scale : 0; };
    d_llrs.assign(lead, beyond(ends.start));
    d_llrs.insert(d_llrs.end(), llrs.begin(), llrs.end());
    d_llrs.resize(own * pieces + 2 * lead, beyond(ends.end));
    HWY_DYNAMIC_DISPATCH(deal_pieces)(d_llrs.data(), own, rows, scale, d_soft.data());
    const auto run_all = HWY_DYNAMIC_DISPATCH(run_pieces);
    run_all(&d_soft[lead * pieces], static_cast<int>(own / 2), d_metrics.data(),
            d_extrinsic.data());
    out.resize(d_extrinsic.size());
    HWY_DYNAMIC_DISPATCH(join_pieces)(d_extrinsic.data(), own, 0.5F / scale, out.data());
    out.resize(llrs.size());
}

} // namespace gr::fastfade
#endif
