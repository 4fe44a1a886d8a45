// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/ldpc_decoder.h"

#include <cmath>
#include <numbers>

#ifndef FASTFADE_BELIEFS
#define FASTFADE_BELIEFS
namespace gr::fastfade::beliefs {

constexpr int most_lanes = 2 * max_lanes;
constexpr int16_t unit = 32; ///< an LLR of 1
/// Of a channel value or a message. A bit has at most 30 checks, so no sum leaves 16 bits.
constexpr int16_t largest = 32 * unit;

constexpr int whole_vectors(int count)
{
    return (count + most_lanes - 1) / most_lanes * most_lanes;
}

} // namespace gr::fastfade::beliefs
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/ldpc_decoder.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {
namespace layered {

using namespace beliefs;
using BeliefTag = hn::CappedTag<int16_t, most_lanes>;
using Belief = hn::Vec<BeliefTag>;
constexpr int width = static_cast<int>(hn::MaxLanes(BeliefTag()));

HWY_INLINE Belief get(const int16_t* from)
{
    return hn::LoadU(BeliefTag(), from);
}
HWY_INLINE void put(Belief value, int16_t* to)
{
    hn::StoreU(value, BeliefTag(), to);
}
HWY_INLINE Belief all(int16_t value)
{
    return hn::Set(BeliefTag(), value);
}

/// log(1 + exp(-x)), as a straight line down to zero.
HWY_INLINE Belief jacobian(Belief x)
{
    constexpr auto log_two = static_cast<int16_t>(std::numbers::ln2 * unit);
    return hn::Max(all(log_two) - hn::ShiftRight<2>(x), all(0));
}

/// How sure the sum of two bits is, if they are as sure as `low` <= `high`.
HWY_INLINE Belief box_plus(Belief low, Belief high)
{
    return low - jacobian(high - low) + jacobian(high + low);
}

/// What a check tells its bits, from the three that are least sure: Guilloud, Boutillon and Danger,
/// "Lambda-min decoding algorithm of regular and irregular LDPC codes".
struct Verdict {
    Belief parity; ///< in the sign bit
    Belief least;  ///< how sure the least sure bit is
    Belief to_least;
    Belief to_others;
};

/// Replaces each of the checks' `messages` by what its bit believes without it.
HWY_INLINE Verdict listen(std::span<const LdpcDecoder::Edge> layer, const int16_t* beliefs,
                          int16_t* messages)
{
    Belief parity = all(0);
    Belief first = all(largest);
    Belief second = first;
    Belief third = first;
    for (const LdpcDecoder::Edge& edge : layer) {
        const Belief heard = get(beliefs + edge.read) - get(messages);
        put(heard, messages);
        messages += width;
        parity = hn::Xor(parity, heard);
        const Belief size = hn::Abs(heard);
        third = hn::Min(third, hn::Max(second, size));
        second = hn::Min(second, hn::Max(first, size));
        first = hn::Min(first, size);
    }
    const Belief rest = box_plus(second, third);
    return {parity, first, rest, box_plus(hn::Min(first, rest), hn::Max(first, rest))};
}

/// Turns what listen() left into the new messages and beliefs.
HWY_INLINE void answer(std::span<const LdpcDecoder::Edge> layer, Verdict verdict, int lifting,
                       int16_t* beliefs, int16_t* messages)
{
    for (const LdpcDecoder::Edge& edge : layer) {
        const Belief heard = get(messages);
        const Belief size =
            hn::IfThenElse(hn::Abs(heard) == verdict.least, verdict.to_least, verdict.to_others);
        const Belief sign = hn::ShiftRight<15>(hn::Xor(verdict.parity, heard));
        const Belief message = hn::Xor(size, sign) - sign;
        put(message, messages);
        messages += width;
        int16_t* const column = beliefs + edge.column;
        put(heard + message, column);
        put(heard + message, column + lifting);
    }
}

} // namespace layered

/// One iteration.
void update_layers(std::span<const LdpcDecoder::Layer> layers, int lifting, int16_t* beliefs,
                   int16_t* messages)
{
    using namespace layered;
    const int vectors = (lifting + width - 1) / width;
    std::array<Verdict, largest_lifting / width> verdicts;
    for (const LdpcDecoder::Layer& layer : layers) {
        const ptrdiff_t step = std::ssize(layer) * width;
        for (int v = 0; v < vectors; ++v)
            verdicts[v] = listen(layer, beliefs + v * width, messages + v * step);
        // Backwards, so that the second copy overwrites the spare lanes of the first.
        for (int v = vectors - 1; v >= 0; --v)
            answer(layer, verdicts[v], lifting, beliefs + v * width, messages + v * step);
        messages += vectors * step;
    }
}

int count_failed_checks(std::span<const LdpcDecoder::Layer> layers, int lifting,
                        const int16_t* beliefs)
{
    using namespace layered;
    size_t failed = 0;
    for (const LdpcDecoder::Layer& layer : layers) {
        for (int check = 0; check < lifting; check += width) {
            Belief parity = all(0);
            for (const LdpcDecoder::Edge& edge : layer)
                parity = hn::Xor(parity, get(beliefs + edge.rest + check));
            failed += hn::CountTrue(
                BeliefTag(), hn::And(parity < all(0), hn::FirstN(BeliefTag(), lifting - check)));
        }
    }
    return static_cast<int>(failed);
}

void quantise_channel(const float* llrs, size_t count, int16_t* channel)
{
    constexpr float limit = beliefs::largest;
    constexpr float scale = -beliefs::unit;
    const hn::Rebind<int16_t, Tag> narrow;
    size_t i = 0;
    for (; i + lanes <= count; i += lanes) {
        const Real scaled = hn::Clamp(load(llrs + i) * splat(scale), splat(-limit), splat(limit));
        hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(scaled)), narrow, channel + i);
    }
    for (; i < count; ++i)
        channel[i] = static_cast<int16_t>(std::lrint(std::clamp(llrs[i] * scale, -limit, limit)));
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(update_layers);
HWY_EXPORT(count_failed_checks);
HWY_EXPORT(quantise_channel);

LdpcDecoder::LdpcDecoder(const LdpcGraph& graph)
    : d_input_bits(graph.input_bits), d_filler_end(graph.input_columns * graph.lifting),
      d_lifting(graph.lifting),
      d_stride(beliefs::whole_vectors(2 * d_lifting + beliefs::most_lanes)),
      d_resting_shifts(graph.columns()), d_channel(graph.length()), d_extrinsic(graph.length()),
      d_beliefs(static_cast<size_t>(graph.columns()) * d_stride)
{
    // Checks with few bits have the most to say at the start. That puts the core last.
    std::vector<std::vector<LdpcGraph::Edge>> rows = graph.rows;
    std::ranges::stable_sort(rows, {}, [](const auto& row) { return row.size(); });
    for (const auto& row : rows)
        for (const auto [column, shift] : row)
            d_resting_shifts[column] = shift;

    std::vector<int> shifts = d_resting_shifts;
    size_t edges = 0;
    for (const auto& row : rows) {
        Layer& layer = d_layers.emplace_back();
        for (const LdpcGraph::Edge edge : row) {
            const int start = edge.column * d_stride;
            const auto after = [&](int last_shift) {
                return start + (edge.shift - last_shift + d_lifting) % d_lifting;
            };
            layer.push_back(
                {start, after(shifts[edge.column]), after(d_resting_shifts[edge.column])});
            shifts[edge.column] = edge.shift;
        }
        edges += row.size();
    }
    d_messages.resize(edges * beliefs::whole_vectors(d_lifting));
}

void LdpcDecoder::restart()
{
    std::ranges::fill(d_extrinsic, int16_t{0});
    std::ranges::fill(d_messages, int16_t{0});
}

bool LdpcDecoder::decode(std::span<const float> llrs, std::span<uint8_t> bits)
{
    HWY_DYNAMIC_DISPATCH(quantise_channel)(llrs.data(), d_channel.size(), d_channel.data());
    std::fill(d_channel.begin() + d_input_bits, d_channel.begin() + d_filler_end, beliefs::largest);
    load_beliefs();
    const bool holds = iterate();
    store_beliefs();
    std::transform(d_channel.begin(), d_channel.begin() + d_input_bits, d_extrinsic.begin(),
                   bits.begin(), [](int16_t own, int16_t told) { return own + told < 0; });
    return holds;
}

void LdpcDecoder::extrinsic(std::span<float> out) const
{
    std::ranges::transform(d_extrinsic, out.begin(), [](int16_t value) {
        return static_cast<float>(-value) / beliefs::unit;
    });
}

void LdpcDecoder::load_beliefs()
{
    for (size_t column = 0; column < d_resting_shifts.size(); ++column) {
        const int16_t* const own = &d_channel[column * d_lifting];
        const int16_t* const told = &d_extrinsic[column * d_lifting];
        int16_t* const to = &d_beliefs[column * d_stride];
        const int shift = d_resting_shifts[column];
        std::transform(own + shift, own + d_lifting, told + shift, to, std::plus());
        std::transform(own, own + shift, told, to + d_lifting - shift, std::plus());
        std::copy_n(to, d_lifting, to + d_lifting);
    }
}

void LdpcDecoder::store_beliefs()
{
    for (size_t column = 0; column < d_resting_shifts.size(); ++column) {
        const int16_t* const from =
            &d_beliefs[column * d_stride + d_lifting - d_resting_shifts[column]];
        std::transform(from, from + d_lifting, &d_channel[column * d_lifting],
                       &d_extrinsic[column * d_lifting], std::minus());
    }
}

bool LdpcDecoder::iterate()
{
    // In noise, giving up by these costs under 0.05 dB, and halves the time of a hopeless block.
    constexpr int most_iterations = 50;
    constexpr int patience = 10;       // iterations without progress
    constexpr int least_progress = 64; // one in so many of the failed checks

    const auto failed_in = [&](std::span<const Layer> layers) {
        return HWY_DYNAMIC_DISPATCH(count_failed_checks)(layers, d_lifting, d_beliefs.data());
    };
    const std::span<const Layer> layers = d_layers;
    int fewest = INT32_MAX;
    int last_progress = 0;
    for (int iteration = 1; iteration <= std::min(most_iterations, last_progress + patience);
         ++iteration) {
        HWY_DYNAMIC_DISPATCH(update_layers)(layers, d_lifting, d_beliefs.data(), d_messages.data());
        d_iterations = iteration;
        // The core checks all of the input. The other rows would take one more iteration, only to
        // settle their own parity bits.
        const int failed_in_core = failed_in(layers.last(LdpcGraph::core_rows));
        if (failed_in_core == 0)
            return true;
        const int failed =
            failed_in_core + failed_in(layers.first(layers.size() - LdpcGraph::core_rows));
        if (failed < fewest - fewest / least_progress) {
            fewest = failed;
            last_progress = iteration;
        }
    }
    return false;
}

} // namespace gr::fastfade
#endif
