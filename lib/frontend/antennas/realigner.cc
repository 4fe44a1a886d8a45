// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/antennas/realigner.h"

#include <algorithm>
#include <utility>

namespace gr::fastfade {
namespace {

/// Eight of a HackRF's buffers, which are the largest pieces that radios lose.
constexpr int64_t most_slip = 1 << 20;
/// While nothing is amiss, one window in so many is measured: the cost against the time to notice.
constexpr int windows_per_measurement = 4;

} // namespace

Realigner::Realigner(const SignalTraits& traits, int antennas)
    : d_meter(traits.longest_prefix), d_streams(antennas)
{
    if (traits.has_separate_frames)
        d_doubled.emplace(d_meter, antennas, traits.symbol_len, most_slip);
}

AntennaRows Realigner::take(AntennaRows& samples)
{
    if (d_filled == d_meter.window())
        end_window();
    const AntennaRows rows = samples.take(d_meter.window() - d_filled);
    d_filled += static_cast<int>(rows.count());
    d_count += rows.count();
    d_planar.clear();
    for (size_t antenna = 0; antenna < d_streams.size(); ++antenna) {
        Stream& stream = d_streams[antenna];
        stream.samples.append(rows[antenna]);
        const std::span<const cf32> next(stream.samples.at(stream.position), rows.count());
        d_planar.append(next);
        if (d_doubled)
            d_doubled->append(antenna, next);
        if (d_windows_to_skip == 0)
            stream.window.insert(stream.window.end(), next.begin(), next.end());
        stream.position += std::ssize(next);
        stream.samples.release(stream.position);
    }
    return {{d_planar.at(0), d_planar.at(d_planar.end())}, antennas()};
}

bool Realigner::is_doubled(const Frame& frame)
{
    const auto original = frame.ok && d_doubled ? d_doubled->original_of(frame) : std::nullopt;
    if (!original)
        return false;
    ++d_doubled_frames;
    const auto [sample, early, late] = *original;
    const auto lag = static_cast<int64_t>(frame.sample - sample);
    if (early != late && sample >= d_settled)
        note_lag(doubled_frame, std::min(early, late), std::max(early, late),
                 early < late ? lag : -lag);
    return true;
}

void Realigner::restart()
{
    for (Stream& stream : d_streams) {
        stream.position = stream.samples.end();
        stream.window.clear();
    }
    d_filled = 0;
    d_windows_to_skip = 0;
    forget_slips(0);
    if (d_doubled)
        d_doubled->forget_frames();
}

void Realigner::count(ReceiverCounters& counters) const
{
    counters.doubled_frames = d_doubled_frames;
    counters.realignments = d_realignments;
}

/// Of `other` behind `one`. It is 0 where they are in step.
void Realigner::note_lag(Witness witness, int one, int other, int64_t lag)
{
    const int64_t before = std::exchange(d_streams[one].seen_lags.at(witness).at(other), lag);
    if (lag == 0 || before == 0 || std::abs(lag - before) > d_meter.echo_samples())
        return;
    int64_t& lead = d_streams[lag > 0 ? one : other].lead;
    lead = std::max(lead, std::abs(lag));
}

void Realigner::end_window()
{
    d_filled = 0;
    if (d_windows_to_skip > 0)
        --d_windows_to_skip;
    else if (!measure())
        d_windows_to_skip = windows_per_measurement - 1;
    if (std::ranges::any_of(d_streams, &Stream::lead))
        realign();
}

/// Returns whether any antennas seem out of step.
bool Realigner::measure()
{
    for (Stream& stream : d_streams)
        SlipMeter::keep_phases(stream.window);
    bool is_amiss = false;
    for (int one = 0; one < antennas(); ++one) {
        for (int other = one + 1; other < antennas(); ++other) {
            const auto lag =
                d_meter.lag(d_streams[one].window.data(), d_streams[other].window.data());
            if (lag)
                note_lag(meter, one, other, *lag);
            is_amiss = is_amiss || lag.value_or(0) != 0;
        }
    }
    for (Stream& stream : d_streams)
        stream.window.clear();
    return is_amiss;
}

/// What all streams would be delayed by is skipped, so that one of them never waits.
void Realigner::realign()
{
    const auto wanted = [](const Stream& stream) { return stream.delay() + stream.lead; };
    const auto [least, most] = std::ranges::minmax_element(d_streams, {}, wanted);
    const int64_t common = wanted(*least);
    const int64_t longest = wanted(*most) - common;
    if (longest > most_slip) {
        forget_slips(0);
        return;
    }
    int64_t unmoved = 0; // samples that wait ahead of new zeros
    for (Stream& stream : d_streams) {
        unmoved = std::max(unmoved, stream.lead > 0 ? stream.delay() - common : 0);
        stream.samples.append_zeros(stream.lead);
        stream.position += common;
    }
    ++d_realignments;
    if (d_doubled)
        d_doubled->note_move(d_count);
    forget_slips(unmoved);
    d_windows_to_skip = unmoved / d_meter.window() + 1;
}

void Realigner::forget_slips(int64_t unmoved_samples)
{
    for (Stream& stream : d_streams) {
        stream.lead = 0;
        stream.seen_lags = {};
    }
    d_settled = d_count + unmoved_samples;
}

} // namespace gr::fastfade
