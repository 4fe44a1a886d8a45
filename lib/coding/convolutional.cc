// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/convolutional.h"

#include "coding/trellis.h"

#include <cmath>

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

/// +1 where the branch from 2i to i sends a 1, else -1.
constexpr auto signs = [] {
    std::array<std::array<int16_t, half>, 2> table{};
    for (int generator = 0; generator < 2; ++generator)
        for (unsigned i = 0; i < half; ++i)
            table[generator][i] = output(2 * i, generator) != 0 ? 1 : -1;
    return table;
}();

HWY_INLINE Metric load(const int16_t* from)
{
    return hn::LoadU(MetricTag(), from);
}

/// The metrics of states 2i and 2i + 1.
HWY_INLINE std::array<Metric, 2> split(const Metrics& metrics, int v)
{
#if HWY_TARGET == HWY_SCALAR
    return {metrics[2 * v], metrics[2 * v + 1]};
#elif HWY_TARGET == HWY_AVX2 // whose own way ends in a permutation that is slow on AMD's cores
    const Metric low = hn::ConcatLowerLower(MetricTag(), metrics[2 * v + 1], metrics[2 * v]);
    const Metric high = hn::ConcatUpperUpper(MetricTag(), metrics[2 * v + 1], metrics[2 * v]);
    const __m256i order = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(0, 1, 4, 5, 8, 9, 12, 13, 2, 3, 6, 7, 10, 11, 14, 15));
    const __m256i first = _mm256_shuffle_epi8(low.raw, order);
    const __m256i second = _mm256_shuffle_epi8(high.raw, order);
    return {{{_mm256_unpacklo_epi64(first, second)}, {_mm256_unpackhi_epi64(first, second)}}};
#else
    return {hn::ConcatEven(MetricTag(), metrics[2 * v + 1], metrics[2 * v]),
            hn::ConcatOdd(MetricTag(), metrics[2 * v + 1], metrics[2 * v])};
#endif
}

/// A bit for each state.
HWY_INLINE uint64_t to_bits(const std::array<hn::Mask<MetricTag>, 2 * vectors>& masks)
{
    uint64_t bits = 0;
#if HWY_TARGET == HWY_AVX2 // two at a time
    for (int v = 0; v < 2 * vectors; v += 2) {
        const __m256i packed = _mm256_packs_epi16(masks[v].raw, masks[v + 1].raw);
        bits |= uint64_t{static_cast<uint32_t>(_mm256_movemask_epi8(packed))} << (v * width);
    }
    const uint64_t swapped = (bits ^ bits >> 8) & 0x0000'ff00'0000'ff00; // which packing crosses
    bits ^= swapped | swapped << 8;
#else
    for (int v = 0; v < 2 * vectors; ++v) {
        uint64_t part = 0;
        hn::StoreMaskBits(MetricTag(), masks[v], reinterpret_cast<uint8_t*>(&part));
        bits |= part << (v * width);
    }
#endif
    return bits;
}

/// Add, compare, select. Returns a bit for each state, set where it came from an odd one.
HWY_INLINE uint64_t advance(Metrics& metrics, const int16_t* soft)
{
    Metrics next;
    std::array<hn::Mask<MetricTag>, 2 * vectors> is_odd;
    for (int v = 0; v < vectors; ++v) {
        const auto [even, odd] = split(metrics, v);
        const Metric gain = hn::Set(MetricTag(), soft[0]) * load(&signs[0][v * width]) +
                            hn::Set(MetricTag(), soft[1]) * load(&signs[1][v * width]);
        const auto select = [&](int to, Metric from_even, Metric from_odd) HWY_ATTR {
            next[to] = hn::Max(from_even, from_odd);
            is_odd[to] = from_odd > from_even;
        };
        select(v, even + gain, odd - gain);
        select(v + vectors, even - gain, odd + gain);
    }
    metrics = next;
    return to_bits(is_odd);
}

} // namespace viterbi

/// `ends` has the metrics at the start, and gets those at the end.
void viterbi_forward(const int16_t* soft, size_t steps, int16_t* ends, uint64_t* decisions)
{
    using namespace viterbi;
    Metrics metrics;
    for (int v = 0; v < 2 * vectors; ++v)
        metrics[v] = viterbi::load(ends + v * width);
    for (size_t step = 0; step < steps;) {
        for (const size_t end = std::min(step + steps_between_rescaling, steps); step < end; ++step)
            decisions[step] = advance(metrics, soft + 2 * step);
        const Metric reference = hn::Set(MetricTag(), hn::GetLane(metrics[0]));
        for (Metric& metric : metrics)
            metric = metric - reference;
    }
    for (int v = 0; v < 2 * vectors; ++v)
        hn::StoreU(metrics[v], MetricTag(), ends + v * width);
}

float quantise_llrs(const float* llrs, size_t count, int16_t* soft)
{
    constexpr float typical_soft = 60;
    constexpr float beyond_doubt = 60; // a larger LLR must not push the others towards zero
    constexpr float largest = trellis::largest_soft;
    const size_t whole = count / lanes * lanes;
    Real sum = splat(0.0F);
    for (size_t i = 0; i < whole; i += lanes)
        sum += hn::Min(hn::Abs(load(llrs + i)), splat(beyond_doubt));
    const float scale = typical_soft * static_cast<float>(whole + 1) / (total(sum) + 1);

    const hn::Rebind<int16_t, Tag> narrow;
    for (size_t i = 0; i < whole; i += lanes) {
        const Real scaled =
            hn::Clamp(load(llrs + i) * splat(scale), splat(-largest), splat(largest));
        hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(scaled)), narrow, soft + i);
    }
    for (size_t i = whole; i < count; ++i)
        soft[i] = static_cast<int16_t>(std::lrint(std::clamp(llrs[i] * scale, -largest, largest)));
    return scale;
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(viterbi_forward);
HWY_EXPORT(quantise_llrs);

void convolve(std::span<const uint8_t> bits, std::vector<uint8_t>& coded)
{
    static constexpr auto outputs = [] {
        std::array<std::array<uint8_t, 2>, size_t{2} * trellis::states> table{};
        for (unsigned i = 0; i < table.size(); ++i)
            for (int generator = 0; generator < 2; ++generator)
                table[i][generator] = trellis::output(i, generator);
        return table;
    }();
    coded.resize(2 * bits.size());
    uint8_t* out = coded.data();
    for (unsigned shift_register = 0; const uint8_t bit : bits) {
        shift_register = shift_register >> 1 | (bit & 1U) << code_memory;
        out = std::copy_n(outputs[shift_register].begin(), 2, out);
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
    constexpr int16_t impossible = -10000; // more than six steps can make up for
    const size_t steps = llrs.size() / 2;
    quantise(llrs);
    std::array<int16_t, trellis::states> metrics{};
    std::fill(metrics.begin() + 1, metrics.end(), ends.start ? impossible : 0);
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
    const float unit = 1 / quantise(llrs);
    out.resize(llrs.size());
    d_bcjr.run(d_soft, ends, unit, out.data());
}

} // namespace gr::fastfade
#endif
