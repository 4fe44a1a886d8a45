// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/find/false_peaks.h"
#include "frontend/find/frame_aligner.h"

namespace gr::fastfade {

/// Finds frames that nothing is known of yet.
///
/// Pilots that come again fit a frame that is placed some rows off nearly as well as the true one.
/// So a peak of the scan counts only once no later one can overlap it, and if none that does is
/// higher. Where others come close, the cells decide between them.
class FrameSearch
{
public:
    explicit FrameSearch(FrameMeter& meter);

    int frames() const { return d_scanners.front().frames(); }
    /// Starts afresh, for frames that end after `position`.
    void seek(int64_t position);
    /// Searches on until it has found some frames, in order, or the streams have no more,
    /// or it has come to `limit`.
    std::span<const Alignment> next(int64_t limit = std::numeric_limits<int64_t>::max());
    /// Takes note that what it found last came to nothing.
    void refute() { d_false = d_false_if_refuted; }
    bool has_reached(int64_t limit) const { return scanned() >= limit && d_peaks.empty(); }
    /// No frame that is yet to be found starts before this.
    int64_t position() const;

private:
    int64_t scanned() const { return d_scanners.front().position(); }
    int hop() const { return d_scanners.front().hop(); }
    void settle(int64_t ripe_before, int64_t ripe_after);
    bool is_highest(const ScanPeak& peak) const;
    void examine(ScanPeak peak);
    void move_to_start(ScanPeak peak, Alignment& found);
    std::vector<ScanPeak> rivals_of(const ScanPeak& peak) const;
    Alignment best_of(std::span<const ScanPeak> rivals, const Alignment& first);
    bool overlaps_found(const Placement& placement) const;

    const FramePlan& d_plan;
    const KnownPairs& d_pairs;
    const AntennaStreams& d_streams;
    FrameAligner d_aligner;
    std::vector<PairScanner> d_scanners; ///< for each clock offset
    int64_t d_overlap;                   ///< peaks that are closer than this cannot both be frames
    std::vector<ScanPeak> d_peaks;
    FalsePeaks d_false{d_plan.frame_len(), frames()};
    FalsePeaks d_false_if_refuted = d_false;
    std::vector<Alignment> d_found;
    std::optional<SampleTime> d_last_start; ///< of the frame before those
};

} // namespace gr::fastfade
