// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/turbo_decoder.h"

#include <climits>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/turbo_decoder.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {
namespace turbo_kernel {

using MetricTag = hn::CappedTag<int16_t, TurboDecoder::most_pieces>;
using Metric = hn::Vec<MetricTag>;
using Metrics = std::array<Metric, turbo::states>;
/// For each input bit and parity bit, the input in bit 0.
using ByPair = std::array<Metric, 4>;
constexpr int width = static_cast<int>(hn::MaxLanes(MetricTag()));

/// With `reference` taken out of each, which keeps the metrics near 0.
HWY_INLINE ByPair gains(Metric input, Metric parity, Metric reference)
{
    const Metric neither = hn::Neg(reference);
    return {neither, neither + input, neither + parity, neither + input + parity};
}

HWY_INLINE void step_forward(Metrics& metrics, Metric input, Metric parity)
{
    const ByPair gain = gains(input, parity, metrics[0]);
    Metrics next;
#pragma GCC unroll 8
    for (int to = 0; to < turbo::states; ++to) {
        const auto from = [&](int state) HWY_ATTR {
            const int bit = to % 2 ^ turbo::feedback(state);
            return metrics[state] + gain[bit + 2 * turbo::parity(state, bit)];
        };
        next[to] = hn::Max(from(to / 2), from(to / 2 + turbo::states / 2));
    }
#pragma GCC unroll 8
    for (int state = 0; state < turbo::states; ++state)
        metrics[state] = next[state];
}

/// \return the best path through each kind of branch
HWY_INLINE ByPair step_back(Metrics& metrics, Metric input, Metric parity, const Metrics& forward)
{
    const ByPair gain = gains(input, parity, metrics[0]);
    const Metric worst = hn::Set(MetricTag(), INT16_MIN);
    ByPair best{worst, worst, worst, worst};
    Metrics before;
#pragma GCC unroll 8
    for (int state = 0; state < turbo::states; ++state) {
        const auto by = [&](int bit) HWY_ATTR {
            const int pair = bit + 2 * turbo::parity(state, bit);
            const Metric onward = metrics[turbo::next_state(state, bit)] + gain[pair];
            best[pair] = hn::Max(best[pair], hn::SaturatedAdd(forward[state], onward));
            return onward;
        };
        before[state] = hn::Max(by(0), by(1));
    }
#pragma GCC unroll 8
    for (int state = 0; state < turbo::states; ++state)
        metrics[state] = before[state];
    return best;
}

/// Three quarters of it, as max-log overstates.
HWY_INLINE Metric extrinsic(Metric one, Metric zero, Metric own)
{
    const Metric whole = hn::SaturatedSub(hn::SaturatedSub(one, zero), own);
    const Metric largest = hn::Set(MetricTag(), TurboDecoder::largest_extrinsic);
    return hn::Clamp(whole - hn::ShiftRight<2>(whole), hn::Neg(largest), largest);
}

} // namespace turbo_kernel

/// \param parity_out gets the parity bits' extrinsic values, unless it is null
/// \return the bits on which this decoder does not confirm what the other believed
int turbo_pass(TurboDecoder::Half& half, int pieces, int steps, int16_t* storage,
               int16_t* parity_out)
{
    using namespace turbo_kernel;
    const MetricTag tag;
    auto* const kept = reinterpret_cast<Metrics*>(storage);
    const auto starts = half.forward;
    const int16_t* const inputs = half.input.data();
    const int16_t* const priors = half.prior.data();
    const int16_t* const parities = half.parity.data();
    int16_t* const out = half.extrinsic.data();
    const auto last_ends = half.backward;
    size_t changes = 0;
    for (int piece = 0; piece < pieces; piece += width) {
        Metrics metrics;
        for (int state = 0; state < turbo::states; ++state)
            metrics[state] = hn::LoadU(tag, &starts[state][piece]);
        for (int step = 0; step < steps; ++step) {
            const int at = step * pieces + piece;
#pragma GCC unroll 8
            for (int state = 0; state < turbo::states; ++state)
                kept[step][state] = metrics[state];
            step_forward(metrics, hn::LoadU(tag, inputs + at) + hn::LoadU(tag, priors + at),
                         hn::LoadU(tag, parities + at));
        }
        for (int state = 0; state < turbo::states; ++state) {
            hn::StoreU(metrics[state], tag, &half.forward[state][piece + 1]);
            metrics[state] = hn::LoadU(tag, &last_ends[state][piece + 1]);
        }

        // With fewer pieces than lanes, the spare ones lie on later steps, and must leave them be.
        const auto is_piece = hn::FirstN(tag, pieces - piece);
        const auto write = [&](Metric values, int16_t* to) HWY_ATTR {
            hn::StoreU(hn::IfThenElse(is_piece, values, hn::LoadU(tag, to)), tag, to);
        };
        for (int step = steps - 1; step >= 0; --step) {
            const int at = step * pieces + piece;
            const Metric prior = hn::LoadU(tag, priors + at);
            const Metric input = hn::LoadU(tag, inputs + at) + prior;
            const Metric parity = hn::LoadU(tag, parities + at);
            const ByPair best = step_back(metrics, input, parity, kept[step]);
            const Metric news =
                extrinsic(hn::Max(best[1], best[3]), hn::Max(best[0], best[2]), input);
            const Metric believed = input + hn::LoadU(tag, out + at);
            const Metric changed = hn::Or(hn::Xor(believed, input + news),
                                          hn::VecFromMask(tag, input + news == hn::Zero(tag)));
            changes += hn::CountTrue(tag, hn::And(is_piece, changed < hn::Zero(tag)));
            write(news, out + at);
            if (parity_out != nullptr)
                write(extrinsic(hn::Max(best[2], best[3]), hn::Max(best[0], best[1]), parity),
                      parity_out + at);
        }
        for (int state = 0; state < turbo::states; ++state)
            write(metrics[state], &half.backward[state][piece]);
    }
    return static_cast<int>(changes);
}

/// \return the scale, which brings the mean size of those that were sent to `typical`
float turbo_quantise(const float* llrs, int count, float typical, int16_t* soft)
{
    constexpr float beyond_doubt = 30; // a larger LLR must not push the others towards zero
    const auto values_at = [&](int i) HWY_ATTR {
        return i + lanes <= count ? load(llrs + i) : load_first(llrs + i, count - i);
    };
    Real sum = splat(0.0F);
    size_t sent = 0;
    for (int i = 0; i < count; i += lanes) {
        sum += hn::Min(hn::Abs(values_at(i)), splat(beyond_doubt));
        sent += hn::CountTrue(Tag(), values_at(i) != splat(0.0F));
    }
    // In steps of an octave, so that the order of the sum, which differs by processor, hardly
    // counts.
    const float scale =
        std::exp2(std::round(std::log2(typical * static_cast<float>(sent + 1) / (total(sum) + 1))));
    const hn::Rebind<int16_t, Tag> narrow;
    const Real largest = splat(TurboDecoder::largest_soft);
    for (int i = 0; i < count; i += lanes) {
        const Real scaled = hn::Clamp(values_at(i) * splat(scale), hn::Neg(largest), largest);
        hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(scaled)), narrow, soft + i);
    }
    return scale;
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(turbo_pass);
HWY_EXPORT(turbo_quantise);

namespace {

/// The metric of a state that the encoder cannot be in.
constexpr int16_t impossible_state = -8000;

int piece_count(int block_bits)
{
    constexpr int least_steps = 64; // shorter pieces need more passes at high rates
    int pieces = TurboDecoder::most_pieces;
    while (pieces > 1 && (block_bits % pieces != 0 || block_bits / pieces < least_steps))
        pieces /= 2;
    return pieces;
}

} // namespace

TurboDecoder::TurboDecoder(int block_bits)
    : d_interleaver(turbo::interleaver(block_bits)), d_pieces(piece_count(block_bits)),
      d_steps(block_bits / d_pieces), d_soft(turbo::codeword_bits(block_bits) + max_lanes),
      d_metrics(static_cast<size_t>(d_steps) * turbo::states * most_pieces),
      d_parity_extrinsic(block_bits + most_pieces)
{
    for (Half& half : d_halves) {
        for (auto* values : {&half.input, &half.parity, &half.prior, &half.extrinsic})
            values->resize(block_bits + most_pieces);
        half.others.resize(block_bits);
        for (int piece = 0; piece < d_pieces; ++piece)
            for (int step = 0; step < d_steps; ++step)
                half.places.push_back(step * d_pieces + piece);
    }
    const std::vector<uint16_t>& places = d_halves[0].places;
    for (int i = 0; i < block_bits; ++i) {
        d_halves[1].others[places[i]] = places[d_interleaver[i]];
        d_halves[0].others[places[d_interleaver[i]]] = places[i];
    }
}

void TurboDecoder::load(std::span<const float> llrs)
{
    constexpr float typical_soft = 48;
    const auto quantise = HWY_DYNAMIC_DISPATCH(turbo_quantise);
    d_scale = quantise(llrs.data(), static_cast<int>(llrs.size()), typical_soft, d_soft.data());
    auto& [first, second] = d_halves;
    const int16_t* soft = d_soft.data();
    for (const uint16_t place : first.places) {
        first.input[place] = *soft++;
        first.parity[place] = *soft++;
        second.parity[place] = *soft++;
    }
    for (size_t place = 0; place < second.others.size(); ++place)
        second.input[place] = first.input[second.others[place]];

    for (Half& half : d_halves) {
        std::ranges::fill(half.extrinsic, 0);
        half.forward = half.backward = {};
        for (int start = 0; start < turbo::states; ++start) {
            half.forward[start][0] = start == 0 ? 0 : impossible_state;
            int metric = 0;
            for (int step = 0, state = start; step < 2 * turbo::tail_steps; step += 2) {
                const int bit = turbo::feedback(state);
                metric += bit * soft[step] + turbo::parity(state, bit) * soft[step + 1];
                state = turbo::next_state(state, bit);
            }
            half.backward[start][d_pieces] = static_cast<int16_t>(metric);
        }
        soft += ptrdiff_t{2} * turbo::tail_steps;
    }
}

int TurboDecoder::pass(int half, int16_t* parity_extrinsic)
{
    Half& own = d_halves[half];
    const int16_t* const others = d_halves[1 - half].extrinsic.data();
    std::ranges::transform(own.others, own.prior.begin(), [&](int at) { return others[at]; });
    const auto run = HWY_DYNAMIC_DISPATCH(turbo_pass);
    return run(own, d_pieces, d_steps, d_metrics.data(), parity_extrinsic);
}

void TurboDecoder::decode(std::span<const float> llrs, std::span<uint8_t> bits,
                          const std::function<bool()>& passes)
{
    constexpr int most_passes = 24; // bounds the cost of a block that creeps
    constexpr int patience = 6;     // passes without fewer changes, after which few blocks recover
    constexpr int enough_quiet = 3; // passes without a change; two leave some short blocks wrong
    load(llrs);
    for (int count = 1, fewest = INT_MAX, stalled = 0, quiet = 0;; ++count) {
        const int half = 1 - count % 2;
        const int changes = pass(half, nullptr);
        quiet = changes == 0 ? quiet + 1 : 0;
        // The first passes fill in the bits that were not sent, and may change few others.
        const bool is_closer = changes < fewest || count <= 3;
        stalled = is_closer ? 0 : stalled + 1;
        fewest = is_closer ? changes : fewest;
        const bool is_last =
            count == most_passes || stalled == patience || (!passes && quiet == enough_quiet);
        if (is_last || (passes && quiet > 0)) {
            decide(half, bits);
            if (is_last || passes())
                return;
        }
    }
}

void TurboDecoder::decide(int half, std::span<uint8_t> bits) const
{
    const Half& last = d_halves[half];
    for (size_t i = 0; i < bits.size(); ++i) {
        const int place = last.places[i];
        bits[half == 0 ? i : d_interleaver[i]] =
            last.input[place] + last.prior[place] + last.extrinsic[place] >= 0;
    }
}

void TurboDecoder::extrinsic(std::span<float> out)
{
    const float unit = 1 / d_scale;
    const std::vector<uint16_t>& places = d_halves[0].places;
    std::ranges::fill(out.subspan(3 * places.size()), 0.0F);
    for (const int half : {1, 0}) {
        pass(half, d_parity_extrinsic.data());
        for (size_t i = 0; i < places.size(); ++i)
            out[3 * i + 1 + half] = unit * static_cast<float>(d_parity_extrinsic[places[i]]);
    }
    const Half& first = d_halves[0];
    for (size_t i = 0; i < places.size(); ++i)
        out[3 * i] = unit * static_cast<float>(first.prior[places[i]] + first.extrinsic[places[i]]);
}

} // namespace gr::fastfade
#endif
