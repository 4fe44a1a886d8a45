// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/convolutional.h"

#include <array>
#include <bit>
#include <cmath>

#ifndef FASTFADE_TRELLIS
#define FASTFADE_TRELLIS
namespace gr::fastfade::trellis {

// A state is the last six input bits, the newest in bit 5. States 2i and 2i + 1 both lead to i and
// to i + 32. Both generators tap both ends of the register, so of those four branches two have the
// metric of (2i to i), and two its negative.
constexpr int states = 1 << code_memory;
constexpr int half = states / 2;
constexpr std::array<unsigned, 2> generators{0133, 0171};

// With these, no metric that matters leaves 16 bits.
constexpr float largest_soft = 400;
constexpr int steps_between_rescaling = 8;
constexpr int16_t impossible = -10000;

constexpr int output(unsigned shift_register, int generator)
{
    return std::popcount(shift_register & generators[generator]) & 1;
}

/// +1 where the branch from 2i to i sends a 1, else -1.
constexpr auto signs = [] {
    std::array<std::array<int16_t, half>, 2> table{};
    for (int generator = 0; generator < 2; ++generator)
        for (unsigned i = 0; i < half; ++i)
            table[generator][i] = output(2 * i, generator) != 0 ? 1 : -1;
    return table;
}();

inline void start_metrics(bool known, int16_t* metrics)
{
    std::fill_n(metrics, states, known ? impossible : 0);
    metrics[0] = 0;
}

} // namespace gr::fastfade::trellis
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/convolutional.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {
namespace viterbi {

using namespace trellis;
using MetricTag = hn::CappedTag<int16_t, half>;
using Metric = hn::Vec<MetricTag>;
constexpr int width = static_cast<int>(hn::MaxLanes(MetricTag()));
constexpr int vectors = half / width;
using Metrics = std::array<Metric, 2 * vectors>;

HWY_INLINE Metric load(const int16_t* from)
{
    return hn::LoadU(MetricTag(), from);
}

HWY_INLINE Metrics load_all(const int16_t* from)
{
    Metrics metrics;
    for (int v = 0; v < 2 * vectors; ++v)
        metrics[v] = load(from + v * width);
    return metrics;
}

HWY_INLINE void store_all(const Metrics& metrics, int16_t* to)
{
    for (int v = 0; v < 2 * vectors; ++v)
        hn::StoreU(metrics[v], MetricTag(), to + v * width);
}

/// The metrics of states 2i and 2i + 1.
HWY_INLINE std::array<Metric, 2> split(const Metrics& metrics, int v)
{
#if HWY_TARGET == HWY_SCALAR
    return {metrics[2 * v], metrics[2 * v + 1]};
#else
    return {hn::ConcatEven(MetricTag(), metrics[2 * v + 1], metrics[2 * v]),
            hn::ConcatOdd(MetricTag(), metrics[2 * v + 1], metrics[2 * v])};
#endif
}

HWY_INLINE Metric branch(const int16_t* soft, int v)
{
    return hn::Set(MetricTag(), soft[0]) * load(&signs[0][v * width]) +
           hn::Set(MetricTag(), soft[1]) * load(&signs[1][v * width]);
}

HWY_INLINE void rescale(Metrics& metrics, size_t step)
{
    if (step % steps_between_rescaling != 0)
        return;
    const Metric reference = hn::Set(MetricTag(), hn::GetLane(metrics[0]));
    for (Metric& metric : metrics)
        metric = hn::SaturatedSub(metric, reference);
}

/// Add, compare, select. Returns a bit for each state, set where it came from an odd one.
HWY_INLINE uint64_t advance(Metrics& metrics, const int16_t* soft)
{
    const Metrics old = metrics;
    uint64_t decisions = 0;
    for (int v = 0; v < vectors; ++v) {
        const auto [even, odd] = split(old, v);
        const Metric gain = branch(soft, v);
        const auto select = [&](int to, Metric from_even, Metric from_odd) HWY_ATTR {
            metrics[to] = hn::Max(from_even, from_odd);
            uint64_t bits = 0;
            hn::StoreMaskBits(MetricTag(), from_odd > from_even, reinterpret_cast<uint8_t*>(&bits));
            decisions |= bits << (to * width);
        };
        select(v, hn::SaturatedAdd(even, gain), hn::SaturatedSub(odd, gain));
        select(v + vectors, hn::SaturatedSub(even, gain), hn::SaturatedAdd(odd, gain));
    }
    return decisions;
}

} // namespace viterbi

/// `ends` has the metrics at the start, and gets those at the end.
void viterbi_forward(const int16_t* soft, size_t steps, int16_t* ends, uint64_t* decisions)
{
    using namespace viterbi;
    Metrics metrics = load_all(ends);
    for (size_t step = 0; step < steps; ++step) {
        decisions[step] = advance(metrics, soft + 2 * step);
        rescale(metrics, step + 1);
    }
    store_all(metrics, ends);
}

/// `forward` has the metrics at the start, and room for every step's.
void bcjr(const int16_t* soft, size_t steps, bool known_end, int16_t* forward, float* posterior)
{
    using namespace viterbi;
    Metrics metrics = load_all(forward);
    for (size_t step = 0; step < steps; ++step) {
        store_all(metrics, forward + step * states);
        advance(metrics, soft + 2 * step);
        rescale(metrics, step + 1);
    }

    std::array<int16_t, states> backward{};
    start_metrics(known_end, backward.data());
    for (size_t step = steps; step-- > 0;) {
        const Metrics before = load_all(forward + step * states);
        Metrics after = load_all(backward.data());
        rescale(after, steps - 1 - step);
        std::array<Metric, 4> best; // for each generator, of the branches that send 0 and 1
        best.fill(hn::Set(MetricTag(), INT16_MIN));
        for (int v = 0; v < vectors; ++v) {
            const auto [even, odd] = split(before, v);
            const Metric gain = branch(soft + 2 * step, v);
            const Metric low = after[v];
            const Metric high = after[v + vectors];
            const Metric same = hn::SaturatedAdd(
                hn::Max(hn::SaturatedAdd(even, low), hn::SaturatedAdd(odd, high)), gain);
            const Metric flipped = hn::SaturatedSub(
                hn::Max(hn::SaturatedAdd(odd, low), hn::SaturatedAdd(even, high)), gain);
            for (int g = 0; g < 2; ++g) {
                const auto sends_one = viterbi::load(&signs[g][v * width]) > hn::Zero(MetricTag());
                best[2 * g] = hn::Max(best[2 * g], hn::IfThenElse(sends_one, flipped, same));
                best[2 * g + 1] =
                    hn::Max(best[2 * g + 1], hn::IfThenElse(sends_one, same, flipped));
            }
            hn::StoreInterleaved2(
                hn::BitCast(hn::RebindToUnsigned<MetricTag>(),
                            hn::Max(hn::SaturatedAdd(low, gain), hn::SaturatedSub(high, gain))),
                hn::BitCast(hn::RebindToUnsigned<MetricTag>(),
                            hn::Max(hn::SaturatedSub(low, gain), hn::SaturatedAdd(high, gain))),
                hn::RebindToUnsigned<MetricTag>(),
                reinterpret_cast<uint16_t*>(&backward[2 * v * width]));
        }
        for (int g = 0; g < 2; ++g)
            posterior[2 * step + g] =
                0.5F *
                static_cast<float>(hn::GetLane(hn::MaxOfLanes(MetricTag(), best[2 * g + 1])) -
                                   hn::GetLane(hn::MaxOfLanes(MetricTag(), best[2 * g])));
    }
}

float quantise_llrs(const float* llrs, size_t count, int16_t* soft)
{
    constexpr float typical_soft = 60;
    constexpr float beyond_doubt = 60; // a larger LLR must not push the others towards zero
    const size_t whole = count / lanes * lanes;
    Real sum = splat(0.0F);
    for (size_t i = 0; i < whole; i += lanes)
        sum += hn::Min(hn::Abs(load(llrs + i)), splat(beyond_doubt));
    const float scale = typical_soft * static_cast<float>(whole + 1) / (total(sum) + 1);

    const hn::Rebind<int16_t, Tag> narrow;
    for (size_t i = 0; i < whole; i += lanes) {
        const Real scaled = hn::Clamp(load(llrs + i) * splat(scale), splat(-trellis::largest_soft),
                                      splat(trellis::largest_soft));
        hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(scaled)), narrow, soft + i);
    }
    for (size_t i = whole; i < count; ++i)
        soft[i] = static_cast<int16_t>(
            std::lrint(std::clamp(llrs[i] * scale, -trellis::largest_soft, trellis::largest_soft)));
    return scale;
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(viterbi_forward);
HWY_EXPORT(bcjr);
HWY_EXPORT(quantise_llrs);

void convolve(std::span<const uint8_t> bits, std::vector<uint8_t>& coded)
{
    coded.resize(2 * bits.size());
    unsigned shift_register = 0;
    for (size_t i = 0; i < bits.size(); ++i) {
        shift_register = shift_register >> 1 | (bits[i] & 1U) << code_memory;
        coded[2 * i] = trellis::output(shift_register, 0);
        coded[2 * i + 1] = trellis::output(shift_register, 1);
    }
}

float ConvolutionalDecoder::quantise(std::span<const float> llrs)
{
    d_soft.resize(llrs.size());
    return HWY_DYNAMIC_DISPATCH(quantise_llrs)(llrs.data(), llrs.size(), d_soft.data());
}

void ConvolutionalDecoder::decode(std::span<const float> llrs, std::vector<uint8_t>& bits,
                                  TrellisEnds ends)
{
    const size_t steps = llrs.size() / 2;
    quantise(llrs);
    std::array<int16_t, trellis::states> metrics{};
    trellis::start_metrics(ends.start, metrics.data());
    d_decisions.resize(steps);
    HWY_DYNAMIC_DISPATCH(viterbi_forward)(d_soft.data(), steps, metrics.data(), d_decisions.data());

    bits.resize(steps);
    uint8_t* const out = bits.data();
    const uint64_t* const decisions = d_decisions.data();
    uint64_t path = ends.end ? 0 : std::ranges::max_element(metrics) - metrics.begin();
    for (size_t step = steps; step-- > 0;) { // the state is the low six bits of the path
        out[step] = (path >> (code_memory - 1)) & 1;
        path = 2 * path + ((decisions[step] >> (path % trellis::states)) & 1);
    }
}

void ConvolutionalDecoder::extrinsic(std::span<const float> llrs, std::vector<float>& out,
                                     TrellisEnds ends)
{
    const size_t steps = llrs.size() / 2;
    const float unit = 1 / quantise(llrs);
    d_metrics.resize((steps + 1) * trellis::states);
    trellis::start_metrics(ends.start, d_metrics.data());
    out.resize(2 * steps);
    HWY_DYNAMIC_DISPATCH(bcjr)(d_soft.data(), steps, ends.end, d_metrics.data(), out.data());
    for (size_t i = 0; i < out.size(); ++i)
        out[i] = (out[i] - static_cast<float>(d_soft[i])) * unit;
}

} // namespace gr::fastfade
#endif
