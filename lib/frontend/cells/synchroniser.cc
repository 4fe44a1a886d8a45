// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/cells/synchroniser.h"

#include "dsp/stage_clock.h"

namespace gr::fastfade {
namespace {

KnownPairs enough_pairs_of(const FramePlan& plan)
{
    KnownPairs pairs(plan);
    require_enough_pairs(plan, pairs);
    return pairs;
}

} // namespace

Synchroniser::Synchroniser(const FramePlan& plan, int antennas)
    : d_plan(plan), d_pairs(enough_pairs_of(plan)), d_streams(antennas),
      d_aligner(plan, d_pairs, d_streams), d_search(plan, d_pairs, d_streams, d_aligner),
      d_follower(plan, d_pairs, d_streams, d_aligner), d_reader(plan, d_streams)
{
}

size_t Synchroniser::append(const cf32* samples, size_t count, size_t pitch)
{
    // A lost lock is sought from half a frame back, and a new one is followed back further.
    int64_t needed = d_follower.is_locked() ? d_follower.position() : d_search.position();
    if (d_plan.is_continuous())
        needed -= (d_follower.is_locked() ? 1 : frames_back() + 1) * d_plan.frame_len();
    if (!d_frames.empty())
        needed = std::min(needed, static_cast<int64_t>(d_frames.front().start));
    d_streams.release(needed - d_reader.reach_back() - 2 * d_plan.symbol_len());
    return d_streams.append(samples, count, pitch);
}

void Synchroniser::restart()
{
    d_streams.clear();
    d_search.seek(0);
    d_follower.stop();
    d_frames.clear();
    d_searched_from = 0;
}

std::optional<Placement> Synchroniser::next()
{
    while (!d_frames.empty() || advance()) {
        if (d_frames.empty())
            continue;
        Placement frame = d_frames.front();
        d_frames.pop_front();
        // The stream may begin inside the first prefix, but no later.
        const double first_window = frame.position(d_plan.window_start(0)) + frame.first_delay;
        if (first_window > -d_plan.fft_len() / 8.0 && rows_received(frame) > 0)
            return frame;
    }
    return std::nullopt;
}

/// Returns whether there may be more to do with the samples so far.
bool Synchroniser::advance()
{
    if (d_follower.is_locked()) {
        const bool has_stepped = d_follower.step(d_frames);
        if (!d_follower.is_locked()) {
            // Lost samples bring the next frame forward. The search must get on, though.
            d_searched_from =
                std::max(d_searched_from, d_follower.position() - d_plan.frame_len() / 2);
            d_search.seek(std::max(d_searched_from,
                                   d_locked_at + 3 * d_plan.frame_len() / 4 + d_plan.symbol_len()));
        }
        return has_stepped;
    }
    const std::span<const Alignment> found = d_search.next();
    if (found.empty())
        return false;
    if (d_plan.is_continuous()) // the others are earlier frames of it, or their sidelobes
        lock(*std::ranges::max_element(
            found, {}, [](const Alignment& each) { return each.fit.marks.evidence(); }));
    else
        for (const Alignment& each : found)
            d_frames.push_back(each.placement);
    return true;
}

/// The signal may have begun some frames before there was enough of it to find.
void Synchroniser::lock(const Alignment& found)
{
    d_locked_at = std::llrint(found.placement.start);
    const int64_t room =
        d_locked_at - d_searched_from + (d_searched_from == 0 ? d_plan.symbol_len() / 2 : 0);
    const int64_t frames = room < 0 ? -1 : room / d_plan.frame_len();
    d_follower.start(found, static_cast<int>(std::min<int64_t>(frames, frames_back())),
                     d_search.frames());
}

int Synchroniser::rows_received(const Placement& placement) const
{
    // A row may lack as much as a late window would have cost it.
    const double end = static_cast<double>(d_streams.end()) + d_plan.fft_len() / 8.0;
    int rows = d_plan.rows();
    while (rows > 0 && placement.position(d_plan.row_start(rows)) > end)
        --rows;
    return rows;
}

void Synchroniser::read(const Placement& placement, int rows, std::vector<cf32>& cells)
{
    const InStage stage(Stage::transform);
    const size_t fft_len = d_plan.fft_len();
    cells.resize(fft_len * rows * d_streams.antennas());
    d_reader.aim(placement);
    for (int antenna = 0; antenna < d_streams.antennas(); ++antenna)
        for (int row = 0; row < rows; ++row)
            d_reader.read(row, antenna, &cells[(antenna * rows + row) * fft_len]);
}

} // namespace gr::fastfade
