// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/cells/frame_aligner.h"

namespace gr::fastfade {

/// Finds frames that nothing is known of yet.
///
/// Pilots that come again fit a frame that is placed some rows off nearly as well as the true one.
/// So a peak of the scan counts only once no later one can overlap it, and if none that does is
/// higher. Where others come close, the cells decide between them.
class FrameSearch
{
public:
    FrameSearch(const FramePlan& plan, const KnownPairs& pairs, const AntennaStreams& streams,
                FrameAligner& aligner);

    int frames() const { return d_scanner.frames(); }
    /// Starts afresh, for frames that end after `position`.
    void seek(int64_t position);
    /// Searches on until it has found some frames, in order, or the streams have no more.
    std::span<const Alignment> next();
    /// No frame that is yet to be found starts before this.
    int64_t position() const;

private:
    void settle(int64_t ripe_before, int64_t ripe_after);
    bool is_highest(const ScanPeak& peak) const;
    void examine(ScanPeak peak);
    std::vector<ScanPeak> rivals_of(const ScanPeak& peak) const;
    Alignment best_of(std::span<const ScanPeak> rivals, const Alignment& first);
    bool overlaps_found(const Placement& placement) const;

    const FramePlan& d_plan;
    const KnownPairs& d_pairs;
    const AntennaStreams& d_streams;
    FrameAligner& d_aligner;
    PairScanner d_scanner;
    int64_t d_overlap; ///< peaks that are closer than this cannot both be frames
    std::vector<ScanPeak> d_peaks;
    std::vector<Alignment> d_found;
    double d_last_start = 0; ///< of the frame before those
};

} // namespace gr::fastfade
