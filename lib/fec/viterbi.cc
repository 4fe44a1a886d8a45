// SPDX-License-Identifier: GPL-3.0-or-later
// Here a state has its newest bit in bit 0, so that states i and i + 32 lead to 2i and 2i + 1.
#include "fec/viterbi.h"

#include "fec/trellis.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/viterbi.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {
namespace viterbi {

using namespace trellis;
/// In this many steps the best path seldom gains half of a metric's range.
constexpr size_t steps_between_rescaling = 16;

/// What the branch from i to 2i sends, the first generator's bit in bit 0; and then its opposite.
template <int Generators>
constexpr auto branches = [] {
    std::array<uint8_t, states> table{};
    for (unsigned i = 0; i < half; ++i) {
        unsigned reversed = 0;
        for (int bit = 0; bit < code_memory; ++bit)
            reversed |= (i >> bit & 1) << (code_memory - 1 - bit);
        for (int generator = 0; generator < Generators; ++generator)
            table[i] |= output(reversed, generator) << generator;
        table[i + half] = (1 << Generators) - 1 - table[i];
    }
    return table;
}();

#if HWY_TARGET == HWY_SCALAR
constexpr size_t together = 1;

template <int Generators>
void forward(const uint8_t* costs, size_t /*apart*/, size_t steps, uint8_t* ends,
             uint64_t* decisions)
{
    for (size_t step = 0; step < steps; ++step) {
        std::array<uint8_t, states> next{};
        uint64_t bits = 0;
        for (int to = 0; to < states; ++to) {
            const auto from = [&](int high) {
                const int sent = branches<Generators>[to / 2 + (to % 2 ^ high) * half];
                return std::min(ends[to / 2 + high * half] + costs[(step << Generators) + sent],
                                255);
            };
            next[to] = std::min(from(0), from(1));
            bits |= static_cast<uint64_t>(next[to] == from(1)) << to;
        }
        decisions[step * Viterbi::pieces] = bits;
        const int least = (step + 1) % steps_between_rescaling == 0 ? std::ranges::min(next) : 0;
        std::ranges::transform(next, ends, [&](int metric) { return metric - least; });
    }
}
#else
constexpr int width = 16; ///< the lanes among which bytes can be shuffled
using PieceTag = hn::FixedTag<uint8_t, width>;
using MetricTag = hn::CappedTag<uint8_t, width * Viterbi::pieces>;
using Metric = hn::Vec<MetricTag>;
using Metrics = std::array<Metric, states / width>;
constexpr size_t together = hn::MaxLanes(MetricTag()) / width;

/// For each piece 16 bytes, which lie `apart`.
HWY_INLINE Metric load_pieces(const uint8_t* from, [[maybe_unused]] size_t apart)
{
#if HWY_MAX_BYTES > 16
    return hn::Combine(MetricTag(), hn::LoadU(PieceTag(), from + apart),
                       hn::LoadU(PieceTag(), from));
#else
    return hn::LoadU(PieceTag(), from);
#endif
}

/// Add, compare, select. A decision is set where its state came from the upper half.
template <int Generators>
HWY_INLINE void advance(Metrics& metrics, Metric costs, uint64_t* decisions)
{
    const MetricTag tag;
    Metrics next;
    std::array<uint64_t, together> bits{};
    const auto keep = [&](size_t v, Metric best, Metric from_upper) HWY_ATTR {
        uint64_t mask = 0;
        hn::StoreMaskBits(tag, best == from_upper, reinterpret_cast<uint8_t*>(&mask));
        for (size_t piece = 0; piece < together; ++piece)
            bits[piece] |= (mask >> piece * width & 0xffff) << v * width;
        next[v] = best;
    };
    for (size_t v = 0; v < 2; ++v) {
        const Metric same =
            hn::TableLookupBytes(costs, hn::LoadDup128(tag, &branches<Generators>[v * width]));
        const Metric flipped = hn::TableLookupBytes(
            costs, hn::LoadDup128(tag, &branches<Generators>[v * width + half]));
        const Metric upper_even = hn::SaturatedAdd(metrics[v + 2], flipped);
        const Metric upper_odd = hn::SaturatedAdd(metrics[v + 2], same);
        const Metric even = hn::Min(hn::SaturatedAdd(metrics[v], same), upper_even);
        const Metric odd = hn::Min(hn::SaturatedAdd(metrics[v], flipped), upper_odd);
        keep(2 * v, hn::InterleaveLower(tag, even, odd),
             hn::InterleaveLower(tag, upper_even, upper_odd));
        keep(2 * v + 1, hn::InterleaveUpper(tag, even, odd),
             hn::InterleaveUpper(tag, upper_even, upper_odd));
    }
    for (size_t v = 0; v < next.size(); ++v)
        metrics[v] = next[v];
    for (size_t piece = 0; piece < together; ++piece)
        decisions[piece] = bits[piece];
}

/// Takes each piece's least metric out of all of them.
HWY_INLINE void rescale(Metrics& metrics)
{
    const MetricTag tag;
    Metric least = hn::Min(hn::Min(metrics[0], metrics[1]), hn::Min(metrics[2], metrics[3]));
    least = hn::Min(least, hn::CombineShiftRightBytes<8>(tag, least, least));
    least = hn::Min(least, hn::CombineShiftRightBytes<4>(tag, least, least));
    least = hn::Min(least, hn::CombineShiftRightBytes<2>(tag, least, least));
    least = hn::Min(least, hn::CombineShiftRightBytes<1>(tag, least, least));
    for (Metric& metric : metrics)
        metric = metric - least;
}

template <int Generators>
void forward(const uint8_t* costs, size_t apart, size_t steps, uint8_t* ends, uint64_t* decisions)
{
    Metrics metrics;
    for (size_t v = 0; v < metrics.size(); ++v)
        metrics[v] = load_pieces(ends + v * width, states);
    for (size_t step = 0; step < steps; ++step) {
        advance<Generators>(metrics, load_pieces(costs + (step << Generators), apart << Generators),
                            decisions + step * Viterbi::pieces);
        if ((step + 1) % steps_between_rescaling == 0)
            rescale(metrics);
    }
    for (size_t v = 0; v < metrics.size(); ++v) {
        std::array<uint8_t, together * width> bytes{};
        hn::StoreU(metrics[v], MetricTag(), bytes.data());
        for (size_t piece = 0; piece < together; ++piece)
            std::copy_n(&bytes[piece * width], width, ends + piece * states + v * width);
    }
}
#endif

} // namespace viterbi

/// A coded bit costs its LLR's size where that speaks against it, and else nothing.
void viterbi_costs(const cf32* llr_pairs, size_t steps, float scale, uint32_t* costs)
{
    const hn::RebindToUnsigned<Tag> tag;
    const auto write = [&](Cx pair, uint32_t* out) HWY_ATTR {
        const auto cost = [&](Real llr, float sign) HWY_ATTR {
            const Real soft =
                hn::Clamp(llr * splat(sign * scale), splat(0.0F), splat(Viterbi::largest_soft));
            return hn::BitCast(tag, hn::NearestInt(soft));
        };
        const auto first = cost(pair.re, 1) + hn::ShiftLeft<8>(cost(pair.re, -1));
        const auto second = cost(pair.im, 1) + hn::ShiftLeft<16>(cost(pair.im, -1));
        hn::StoreU(first + hn::ShiftLeft<16>(first) + second + hn::ShiftLeft<8>(second), tag, out);
    };
    size_t step = 0;
    for (; step + lanes <= steps; step += lanes)
        write(load(llr_pairs + step), costs + step);
    write(load_first(llr_pairs + step, static_cast<int>(steps - step)), costs + step);
}

/// The pieces begin `apart` steps. `ends` has their metrics at the start, and gets those at the
/// end.
void viterbi_forward(const uint8_t* costs, int generators, size_t apart, size_t steps,
                     uint8_t* ends, uint64_t* decisions)
{
    const auto forward = generators == 2 ? viterbi::forward<2> : viterbi::forward<3>;
    for (size_t piece = 0; piece < Viterbi::pieces; piece += viterbi::together)
        forward(costs + (piece * apart << generators), apart, steps, ends + piece * trellis::states,
                decisions + piece);
}

/// Follows both pieces back from these states. `bits` gets one piece after the other.
void viterbi_trace(const uint64_t* decisions, size_t steps, uint64_t first, uint64_t second,
                   uint8_t* bits)
{
    const auto step_back = [](uint64_t& state, uint64_t decided, uint8_t& bit) HWY_ATTR {
        bit = state & 1;
        state = state / 2 + (decided >> state & 1) * trellis::half;
    };
    for (size_t step = steps; step-- > 0;) {
        step_back(first, decisions[2 * step], bits[step]);
        step_back(second, decisions[2 * step + 1], bits[steps + step]);
    }
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(viterbi_costs);
HWY_EXPORT(viterbi_forward);
HWY_EXPORT(viterbi_trace);

void Viterbi::run(std::span<const float> llrs, float scale, const TrellisEnds& ends,
                  std::vector<uint8_t>& bits)
{
    const size_t steps = llrs.size() / 2;
    d_costs.resize(steps + max_lanes);
    const auto* const pairs = reinterpret_cast<const cf32*>(llrs.data());
    HWY_DYNAMIC_DISPATCH(viterbi_costs)(pairs, steps, scale, d_costs.data());
    search(steps, 2, ends, bits);
}

void Viterbi::run_thirds(std::span<const float> llrs, float scale, std::vector<uint8_t>& bits)
{
    // The bytes of a step's eight costs in which each generator's bit is 1.
    constexpr std::array<uint64_t, 3> ones{0x0100010001000100, 0x0101000001010000,
                                           0x0101010100000000};
    constexpr uint64_t all = 0x0101010101010101;
    const size_t steps = llrs.size() / 3;
    d_costs.resize(2 * steps + max_lanes);
    for (size_t step = 0; step < steps; ++step) {
        uint64_t costs = 0;
        for (size_t generator = 0; generator < ones.size(); ++generator) {
            const float llr = llrs[3 * step + generator] * scale;
            const auto size = static_cast<uint32_t>(std::min(largest_soft, std::abs(llr) + 0.5F));
            costs += size * (ones[generator] ^ (llr > 0 ? all : 0));
        }
        std::memcpy(&d_costs[2 * step], &costs, sizeof costs);
    }
    search(steps, 3, {false, false}, bits);
}

void Viterbi::search(size_t steps, int generators, const TrellisEnds& ends,
                     std::vector<uint8_t>& bits)
{
    using trellis::states;
    const size_t middle = (steps + 1) / 2;
    const size_t length = std::min(steps, middle + overlap);
    const size_t apart = steps - length;
    d_decisions.resize(pieces * length);
    std::array<uint8_t, pieces * states> metrics{};
    for (size_t piece = 0; piece < pieces; ++piece)
        if (ends.start && piece * apart == 0)
            std::fill_n(&metrics[piece * states + 1], states - 1, UINT8_MAX);
    const auto forward = HWY_DYNAMIC_DISPATCH(viterbi_forward);
    forward(reinterpret_cast<const uint8_t*>(d_costs.data()), generators, apart, length,
            metrics.data(), d_decisions.data());

    const auto last_state = [&](size_t piece) -> uint64_t {
        const std::span own = std::span(metrics).subspan(piece * states, states);
        const bool is_known = ends.end && piece * apart + length == steps;
        return is_known ? 0 : std::ranges::min_element(own) - own.begin();
    };
    bits.resize(pieces * length);
    const auto trace = HWY_DYNAMIC_DISPATCH(viterbi_trace);
    trace(d_decisions.data(), length, last_state(0), last_state(1), bits.data());
    bits.erase(bits.begin() + static_cast<ptrdiff_t>(middle),
               bits.end() - static_cast<ptrdiff_t>(steps - middle));
}

} // namespace gr::fastfade
#endif
