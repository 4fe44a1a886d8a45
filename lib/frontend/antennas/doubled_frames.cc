// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/antennas/doubled_frames.h"

#include <algorithm>
#include <string_view>

namespace gr::fastfade {
namespace {

/// Of the frames with the same content, so many are tried, newest first: one may be the late
/// antenna's own. This bounds the work where a transmitter repeats itself.
constexpr int most_candidates = 2;
/// Enough to tell a frame from noise at any SNR at which it decodes.
constexpr uint64_t excerpt_blocks = 4;
/// After a move: tells frames apart that differ in a sixth of their samples.
constexpr float wary_dominance = 1.4F;

size_t content_of(const Frame& frame)
{
    const std::string_view bytes(reinterpret_cast<const char*>(frame.payload.data()),
                                 frame.payload.size());
    return std::hash<std::string_view>{}(bytes) + frame.sequence;
}

} // namespace

DoubledFrames::DoubledFrames(SlipMeter& meter, int antennas, int symbol_len, uint64_t most_lag)
    : d_meter(meter), d_slack(symbol_len), d_most_lag(most_lag),
      d_ring_size(2 * most_lag), // since a frame is decoded well after its samples have come
      d_rings(antennas)
{
}

void DoubledFrames::append(size_t antenna, std::span<const cf32> samples)
{
    Ring& ring = d_rings[antenna];
    while (!samples.empty()) {
        const size_t start = ring.end % d_ring_size;
        const size_t count = std::min(samples.size(), d_ring_size - start);
        ring.samples.resize(std::max(ring.samples.size(), start + count));
        std::ranges::copy(samples.first(count), &ring.samples[start]);
        samples = samples.subspan(count);
        ring.end += count;
    }
}

std::optional<DoubledFrames::Original> DoubledFrames::original_of(const Frame& frame)
{
    if (frame.payload.empty())
        return {};
    const Seen now{frame.sample, frame.sample_count, content_of(frame)};
    while (!d_recent.empty() && d_recent.front().sample + d_most_lag < now.sample)
        d_recent.pop_front();
    int tried = 0;
    for (auto seen = d_recent.rbegin(); seen != d_recent.rend() && tried < most_candidates;
         ++seen) {
        if (seen->content != now.content || seen->copies == d_rings.size())
            continue;
        ++tried;
        const Original original = compare(*seen, now);
        if (original.early != original.late || now.sample + d_slack < seen->sample + seen->count) {
            ++seen->copies;
            return original;
        }
    }
    d_recent.push_back(now);
    return {};
}

/// From the frame's middle, in whole blocks, with zeros for what is not at hand.
DoubledFrames::Excerpts DoubledFrames::excerpts_of(uint64_t sample, uint64_t count,
                                                   uint64_t most) const
{
    const uint64_t block = d_meter.block();
    count -= std::min(d_slack, count / 2); // a frame can be complete before its last samples are in
    const uint64_t taken = std::min(count, most);
    const uint64_t first = sample + (count - taken) / 2;
    Excerpts excerpts;
    for (const Ring& ring : d_rings) {
        std::vector<cf32>& excerpt = excerpts.emplace_back((taken + block - 1) / block * block);
        if (first + taken > ring.end || first + d_ring_size < ring.end)
            continue;
        for (uint64_t index = 0; index < taken; ++index)
            excerpt[index] = ring.samples[(first + index) % d_ring_size];
        SlipMeter::keep_phases(excerpt);
    }
    return excerpts;
}

DoubledFrames::Original DoubledFrames::compare(const Seen& first, const Seen& second)
{
    const bool is_wary = second.sample < d_wary_end;
    const uint64_t length = is_wary ? d_meter.window() : excerpt_blocks * d_meter.block();
    const float dominance = is_wary ? wary_dominance : SlipMeter::least_dominance;
    const Excerpts before = excerpts_of(first.sample, second.count, length);
    const Excerpts now = excerpts_of(second.sample, second.count, length);
    const auto antennas = static_cast<int>(d_rings.size());
    for (int early = 0; early < antennas; ++early) {
        for (int late = 0; late < antennas; ++late) {
            if (early == late)
                continue;
            const float most = d_meter.likeness(before[early], now[late]) / dominance;
            if (d_meter.likeness(now[early], now[late]) < most &&
                d_meter.likeness(before[early], before[late]) < most &&
                d_meter.likeness(before[early], now[early]) < most &&
                d_meter.likeness(before[late], now[late]) < most)
                return {first.sample, early, late};
        }
    }
    return {first.sample, 0, 0};
}

} // namespace gr::fastfade
