// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/follow/frame_follower.h"

#include "dsp/stage_clock.h"

#include <algorithm>

#include <utility>

namespace gr::fastfade {
namespace {

/// Where a frame is expected, noise gives this much once in 20,000 times.
constexpr double expected_evidence = 10;
/// So many pairs give that much in all but a deep fade.
constexpr double decisive_pairs = 150;

} // namespace

Measured DriftMeter::add(const DelayProfile& profile, int64_t count, const Placement& placement,
                         double clock_error)
{
    constexpr float least_rows = 8;
    constexpr double longest = 2e6; // samples: a longer stretch would follow a warming clock late
    const DelayMeter& delays = d_meter.known.delay_meter();
    const auto frame_len = static_cast<double>(d_meter.plan.frame_len());
    if (d_open.frames++ == 0) {
        d_open.profile.clear();
        d_open.first_count = count;
        d_open.first_time = placement.start;
        d_open.sent = d_open.received = 0;
    }
    d_open.profile.blend(1, profile);
    d_open.sent += (static_cast<double>(count - d_open.first_count) + 0.5) * frame_len;
    d_open.received +=
        placement.later_by(frame_len / 2 - placement.moved).start - d_open.first_time;

    const double length = d_open.frames * frame_len;
    if (length < longest &&
        (d_open.profile.rows < least_rows || 2 * clock_error * length < delays.drift_error()))
        return {};

    Measured clock;
    if (d_last.frames > 0) {
        const double sent =
            static_cast<double>(d_open.first_count - d_last.first_count) * frame_len +
            d_open.sent / d_open.frames - d_last.sent / d_last.frames;
        const double received = (d_open.first_time - d_last.first_time) +
                                d_open.received / d_open.frames - d_last.received / d_last.frames;
        const double most = std::abs(sent / (1 + placement.clock_offset) - received) +
                            4 * (clock_error * sent + delays.drift_error());
        const double drift = delays.drift(d_last.profile, d_open.profile, most);
        clock = {sent / (received + drift) - 1, squared(delays.drift_error() / sent)};
    }
    std::swap(d_last, d_open);
    d_open.frames = 0;
    return clock;
}

FrameFollower::FrameFollower(FrameMeter& meter)
    : d_meter(meter), d_plan(meter.plan), d_is_decisive(meter.pairs.count() >= decisive_pairs),
      d_patience(
          std::max(2, static_cast<int>(std::ceil(decisive_pairs / meter.pairs.marking_count())))),
      d_offsets(d_plan), d_drift(meter)
{
}

void FrameFollower::start(const Alignment& found, int frames_before, int frames_found)
{
    constexpr double rare_in_noise = 4;
    d_offsets = found.offsets;
    d_memory = d_meter.look_for_paths(found.placement(), 0, frames_found * d_plan.rows());
    Paths paths = found.paths;
    paths.shift(found.placement().moved);
    d_earlier_paths = d_paths = std::make_shared<const Paths>(std::move(paths));
    d_usual_evidence = found.fit.all.evidence() / frames_found;
    d_offsets.advance(-frames_before);
    d_count = -frames_before - frames_found;
    d_least_evidence =
        std::clamp(found.fit.marks.evidence() / frames_found / 2, rare_in_noise, expected_evidence);

    d_drift.restart();
    d_unsure.clear();
    d_unsure_fit = {};
    d_unsure_frames = d_rows_since_paths = 0;
    d_sure_end = d_offsets.placement().start.nearest();
    d_is_locked = true;
    d_has_begun = d_continues = d_follows = false;
}

bool FrameFollower::step(std::deque<FollowedFrame>& frames)
{
    const AntennaStreams& streams = d_meter.streams;
    const Placement& expected = d_offsets.placement();
    if (!streams.reaches(expected.position(d_plan.frame_len()).nearest() + 3 * d_plan.symbol_len()))
        return false;
    if (expected.position(d_plan.row_start(1)).nearest() > streams.end() + d_plan.usual_cp_len()) {
        if (d_unsure_frames == 0) // else the signal may have gone on with another timing
            d_sure_end = std::max(d_sure_end, streams.end());
        d_is_locked = false;
        return true;
    }

    const OffsetTracker unsteered = d_offsets;
    FollowedFrame frame = read_frame();
    d_is_steady = d_meter.keeps_paths_steady(d_offsets.carrier_error());
    const PairFit fit = d_meter.known.fit();
    const double evidence = fit.all.evidence();
    // A signal whose timing has jumped still leaves a trace, which must not hold the lock.
    constexpr double trace_share = 0.12;
    constexpr double newest_share = 0.1;
    const bool is_whole = frame.placement.position(d_plan.frame_len()).nearest() <= streams.end();
    const bool is_trace = d_is_decisive && is_whole && evidence < trace_share * d_usual_evidence;
    d_usual_evidence = std::lerp(d_usual_evidence, evidence, is_trace ? 0 : newest_share);
    const bool shows = !is_trace && evidence >= d_least_evidence && d_meter.is_coherent(fit.all);
    d_has_begun = d_has_begun || (shows && fit.marks.evidence() >= d_least_evidence);
    if (!d_has_begun) // what came before the signal tells nothing of it
        d_offsets = unsteered;
    d_offsets.advance(1);
    const bool has_path = !shows || !d_has_begun || learn_from_frame(frame.placement);

    d_continues = d_has_begun && has_path && !is_trace &&
                  (!d_is_decisive || evidence >= expected_evidence / 2);
    if (d_continues) {
        frame.paths = d_paths;
        d_unsure.push_back(std::move(frame));
        d_unsure_fit += fit;
        if (std::max(fit.marks.evidence(), d_unsure_fit.marks.evidence()) >= expected_evidence &&
            (shows || d_meter.is_coherent(d_unsure_fit.all)))
            confirm(frames);
    }
    ++d_unsure_frames;
    const bool gets_on = d_offsets.placement().start - unsteered.placement().start >= 1; // not NaN
    if ((++d_count >= 0 && d_unsure_frames > d_patience) || !gets_on)
        d_is_locked = false;
    return true;
}

/// The prefixes need no window, so they steer the very frame that they are in.
FollowedFrame FrameFollower::read_frame()
{
    const double delay = d_paths->strongest - d_offsets.placement().moved;
    const bool by_prefix = d_offsets.take_prefix_turn(
        d_meter.look_at_prefixes(d_offsets.placement(), 1, delay).offsets);

    FollowedFrame frame{d_offsets.placement(), d_continues, {}, {}};
    if (!d_spare_cells.empty()) {
        frame.cells = std::move(d_spare_cells.back());
        d_spare_cells.pop_back();
    }
    const int antennas = d_meter.streams.antennas();
    const size_t fft_len = d_plan.fft_len();
    frame.cells.resize(fft_len * d_plan.rows() * antennas);

    KnownCells& known = d_meter.known;
    known.begin(frame.placement, std::exchange(d_follows, true), !by_prefix);
    d_meter.reader.aim(frame.placement, d_meter.streams.received());
    cf32* cells = frame.cells.data();
    for (int antenna = 0; antenna < antennas; ++antenna) {
        for (int row = 0; row < d_plan.rows(); ++row, cells += fft_len) {
            {
                const InStage stage(Stage::transform);
                d_meter.reader.read(row, antenna, cells);
            }
            if (antennas == 1 && known.wants(row)) // its stream is the searched one too
                known.add(row, antenna, cells);
        }
    }
    if (antennas > 1)
        d_meter.add_rows(frame.placement, 0, d_plan.rows());
    return frame;
}

void FrameFollower::confirm(std::deque<FollowedFrame>& frames)
{
    d_sure_end = d_unsure.back().placement.position(d_plan.frame_len()).nearest();
    std::ranges::move(d_unsure, std::back_inserter(frames));
    d_unsure.clear();
    d_unsure_fit = {};
    d_unsure_frames = -1;
}

/// Steers the next frame by the one that lay there. Returns whether that had its paths where they
/// were expected.
bool FrameFollower::learn_from_frame(const Placement& placement)
{
    constexpr float remembered_rows = 48;
    constexpr int rows_per_survey = 16; // no path comes or goes faster
    KnownCells& known = d_meter.known;
    const DelayProfile& profile = known.profile();
    if (known.delay_meter().contrast(profile) < least_contrast)
        return false;
    if (has_jumped(profile, *std::exchange(d_earlier_paths, d_paths))) {
        d_is_locked = d_count < 0; // whole symbols may be lost too, which only a search shows
        d_has_begun = false;
        return false;
    }

    const double ago = placement.start - d_offsets.placement().start;
    MeasuredOffsets turn = known.offsets();
    turn.time += ago;
    if (!d_offsets.take_known_turn(turn))
        d_offsets.take_carrier(known.leak_offset(), ago / 2);
    d_offsets.take_clock(d_drift.add(profile, d_count, placement, d_offsets.clock_error()));

    const float rows = std::max(profile.rows / static_cast<float>(d_meter.streams.antennas()),
                                static_cast<float>(d_plan.rows()) / 4);
    d_memory.blend(std::exp(-rows / remembered_rows), profile);
    d_rows_since_paths += d_plan.rows();
    if (d_rows_since_paths >= rows_per_survey)
        find_paths();
    return true;
}

/// Whether samples were lost: the strongest path is plainly not where any was.
bool FrameFollower::has_jumped(const DelayProfile& profile, const Paths& paths) const
{
    constexpr double plain_contrast = 8;
    constexpr double alias_share = 0.8; // as much as an alias may have, and be told from its path
    constexpr double faded_share = 0.4; // within the prefix, the old paths may just have faded
    const DelayMeter& delays = d_meter.known.delay_meter();
    if (delays.contrast(profile) < plain_contrast)
        return false;
    const double away = delays.peak(profile, paths.strongest).first - paths.strongest;
    const auto unmeasured =
        static_cast<double>(std::max<int64_t>(-d_count, 2) * d_plan.frame_len());
    if (std::abs(away) < most_clock_deviations * d_offsets.clock_error() * unmeasured)
        return false;
    const bool is_far = std::abs(away) > d_plan.usual_cp_len() + 2 * delays.resolution();
    return delays.share_at(profile, paths) < (is_far ? alias_share : faded_share);
}

void FrameFollower::find_paths()
{
    constexpr double worthwhile_leak = 0.002; // 27 dB down
    d_rows_since_paths = 0;
    Paths paths = d_meter.known.delay_meter().paths(
        d_memory, (d_paths->delays.front() + d_paths->delays.back()) / 2, d_paths->strongest,
        d_is_steady);
    d_paths = std::make_shared<const Paths>(paths);

    paths.shift(-d_offsets.placement().moved);
    d_offsets.set_first_delay(paths.first_strong);
    if (const double start = d_meter.best_start(paths);
        d_meter.gain_of_move(paths, start) > worthwhile_leak) {
        d_offsets.move(start);
        d_follows = false;
    }
}

} // namespace gr::fastfade
