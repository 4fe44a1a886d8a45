// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/cells/frame_follower.h"

namespace gr::fastfade {
namespace {

/// Where a frame is expected, noise gives this much once in 20,000 times.
constexpr double expected_evidence = 10;
/// So many pairs give that much in all but a deep fade.
constexpr double decisive_pairs = 150;

} // namespace

DriftMeter::DriftMeter(const FramePlan& plan)
    : d_plan(plan), d_last{DelayProfile(plan)}, d_open{DelayProfile(plan)}
{
}

void DriftMeter::restart()
{
    d_last.frames = d_open.frames = 0;
}

Measured DriftMeter::add(const DelayProfile& profile, int64_t count, const Alignment& alignment)
{
    constexpr float least_rows = 8;
    constexpr double longest = 2e6; // samples: a longer stretch would follow a warming clock late
    const int64_t frame_len = d_plan.frame_len();
    if (d_open.frames++ == 0)
        d_open.sent = d_open.received = 0;
    d_open.profile.blend(d_open.frames > 1 ? 1 : 0, profile);
    d_open.sent += (static_cast<double>(count) + 0.5) * static_cast<double>(frame_len);
    d_open.received += alignment.placement.position(frame_len / 2);

    // Fading moves a profile by up to half of what the band resolves.
    const double error = 0.5 * d_plan.fft_len() / d_plan.width();
    const double clock_error = std::sqrt(alignment.clock_variance);
    const auto length = static_cast<double>(d_open.frames * frame_len);
    if (length < longest &&
        (d_open.profile.known_rows() < least_rows || 2 * clock_error * length < error))
        return {};
    Measured clock;
    if (d_last.frames > 0) {
        const double sent = d_open.sent / d_open.frames - d_last.sent / d_last.frames;
        const double received = d_open.received / d_open.frames - d_last.received / d_last.frames;
        const double most = std::abs(sent / (1 + alignment.placement.clock_offset) - received) +
                            4 * (clock_error * sent + error);
        const double drift = d_open.profile.delay_after(d_last.profile, static_cast<int>(most));
        clock = {sent / (received + drift) - 1, squared(error / sent)};
    }
    std::swap(d_last, d_open);
    d_open.frames = 0;
    return clock;
}

FrameFollower::FrameFollower(const FramePlan& plan, const KnownPairs& pairs,
                             const AntennaStreams& streams, FrameAligner& aligner)
    : d_plan(plan), d_streams(streams), d_aligner(aligner),
      d_is_decisive(pairs.count() >= decisive_pairs),
      d_patience(std::max(2, static_cast<int>(std::ceil(decisive_pairs / pairs.marking_count())))),
      d_memory(plan), d_drift(plan)
{
}

void FrameFollower::start(const Alignment& found, int frames_before, int frames_found)
{
    constexpr double rare_in_noise = 4;
    d_now = found;
    d_memory = d_aligner.probe(found.placement, frames_found);
    d_now.placement = found.placement.later_by(-frames_before * d_plan.frame_len());
    d_count = -frames_before - frames_found;
    d_least_evidence =
        std::clamp(found.fit.marks.evidence() / frames_found / 2, rare_in_noise, expected_evidence);
    d_drift.restart();
    d_unsure.clear();
    d_unsure_fit = {};
    d_unsure_frames = 0;
    d_sure_end = d_now.placement.start;
    d_is_locked = true;
    d_has_begun = false;
}

int64_t FrameFollower::position() const
{
    return std::llrint(d_sure_end);
}

bool FrameFollower::step(std::deque<Placement>& frames)
{
    const auto end = static_cast<int64_t>(d_now.placement.position(d_plan.frame_len()));
    if (!d_streams.reaches(end + 3 * d_plan.symbol_len()))
        return false;
    if (d_now.placement.position(d_plan.row_start(1)) >
        static_cast<double>(d_streams.end() + d_plan.usual_cp_len())) {
        if (d_unsure_frames == 0) // else the signal may have gone on with another timing
            d_sure_end = std::max(d_sure_end, static_cast<double>(d_streams.end()));
        d_is_locked = false;
        return true;
    }
    const PairFit fit = d_aligner.read(d_now.placement, 1);
    const double evidence = fit.all.evidence();
    const bool shows = evidence >= d_least_evidence && d_aligner.is_coherent(fit.all);
    d_has_begun = d_has_begun || (shows && fit.marks.evidence() >= d_least_evidence);
    const bool has_path = !shows || !d_has_begun || learn_from_frame();
    if (d_has_begun && has_path && (!d_is_decisive || evidence >= expected_evidence / 2)) {
        d_unsure.push_back(d_now.placement);
        d_unsure_fit += fit;
        if (std::max(fit.marks.evidence(), d_unsure_fit.marks.evidence()) >= expected_evidence &&
            (shows || d_aligner.is_coherent(d_unsure_fit.all)))
            confirm(frames);
        d_now.placement.continues = true;
    } else {
        d_now.placement.continues = false;
    }
    advance();
    return true;
}

void FrameFollower::confirm(std::deque<Placement>& frames)
{
    frames.insert(frames.end(), d_unsure.begin(), d_unsure.end());
    d_unsure.clear();
    d_unsure_fit = {};
    d_unsure_frames = -1;
    d_sure_end = d_now.placement.position(d_plan.frame_len());
}

void FrameFollower::advance()
{
    // For each symbol: a mast passes in some thousand symbols, and a crystal warms up in millions.
    constexpr double carrier_wander = 5e-4; // in carriers
    constexpr double clock_wander = 2e-8;
    d_now.placement = d_now.placement.later_by(d_plan.frame_len());
    d_now.carrier_variance += d_plan.rows() * squared(carrier_wander / d_plan.fft_len());
    d_now.clock_variance += d_plan.rows() * squared(clock_wander);
    ++d_unsure_frames;
    if (++d_count >= 0 && d_unsure_frames > d_patience)
        d_is_locked = false;
}

/// Returns whether the frame has its paths where they were expected.
bool FrameFollower::learn_from_frame()
{
    constexpr float remembered_rows = 48;
    constexpr double carrier_jitter = 4e-3; // in carriers: less is the channel's own turning
    const DelayProfile& profile = d_aligner.probe(d_now.placement, 1);
    const Paths own = profile.paths();
    if (own.contrast < least_contrast)
        return false;
    const Placement then = d_now.placement;
    Measured clock = d_drift.add(profile, d_count, d_now);
    d_memory.blend(std::exp(-std::max(profile.known_rows(), static_cast<float>(d_plan.rows()) / 4) /
                            remembered_rows),
                   profile);
    const Paths remembered = d_memory.paths();

    // Samples were lost: the paths have left the prefix, and not just for one of their aliases.
    const double apart = own.anchor - remembered.anchor;
    const double away = own.is_resolved ? apart : std::remainder(apart, profile.alias_period());
    const bool has_jumped =
        own.contrast > 8 &&
        std::abs(away) > d_plan.usual_cp_len() + 2.0 * d_plan.fft_len() / d_plan.width();
    if (has_jumped && d_count >= 0) { // whole symbols may be lost too, which only a search shows
        d_is_locked = false;
        return false;
    }
    if (has_jumped)
        d_memory = profile;
    const Paths& paths = has_jumped ? own : remembered;
    d_aligner.follow_offsets(d_now, paths.anchor, squared(carrier_jitter / d_plan.fft_len()));
    // A path that fades as another rises looks like a drift. What is far out counts for less.
    clock.variance =
        std::max(clock.variance,
                 squared((clock.value - d_now.placement.clock_offset) / 2) - d_now.clock_variance);
    clock.value -= then.clock_offset;
    if (!has_jumped)
        d_now.update_clock(clock, then);
    move_window(paths);
    return true;
}

/// A move breaks the channel that the engine sees, so it has to be worth it.
void FrameFollower::move_window(const Paths& paths)
{
    constexpr double worthwhile_leak = 0.002; // 27 dB down
    const int samples = paths.gain > worthwhile_leak ? paths.best_start : 0;
    d_now.move(samples, paths);
    if (samples != 0) {
        d_memory.move(samples);
        d_drift.restart();
        d_now.placement.continues = false;
    }
}

} // namespace gr::fastfade
