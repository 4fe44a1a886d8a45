// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>

namespace gr::fastfade {

/// Bounds what samples cost that keep looking like a frame, as periodic ones do. While one false
/// peak follows another, those that are no higher are passed over, for twice as long each time.
class FalsePeaks
{
public:
    /// \param frames that a peak is the sum of
    FalsePeaks(int64_t frame_len, int frames) : d_frame_len(frame_len), d_span(frames * frame_len)
    {
    }

    void add(int64_t start, float score)
    {
        constexpr int most_frames = 128; // a closer look can cost as much as the scan of so many
        const bool follows = d_hold > 0 && start < d_start + d_hold + 3 * d_span;
        d_hold = follows ? std::min(2 * d_hold, most_frames * d_frame_len) : d_span / 4;
        d_start = start;
        d_score = score;
    }

    bool hides(int64_t start, float score) const
    {
        constexpr float scatter = 1.05F; // of the same peak, as it falls between the scan's steps
        return d_hold > 0 && start >= d_start && start < d_start + d_hold &&
               score < scatter * d_score;
    }

    void clear() { d_hold = 0; }

private:
    int64_t d_frame_len;
    int64_t d_span;
    int64_t d_hold = 0; ///< samples from the last one on; 0 where there is none
    int64_t d_start = 0;
    float d_score = 0;
};

} // namespace gr::fastfade
