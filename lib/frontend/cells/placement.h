// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::fastfade {

/// Where a frame lies in a stream, in time and in frequency.
struct Placement {
    double start = 0;          ///< of its first prefix, for a path of delay 0
    double carrier_offset = 0; ///< cycles per sample
    double clock_offset = 0;   ///< relative; positive where the transmitter's clock is the faster
    double phase = 0;          ///< of the carrier offset at `start`, in cycles

    bool continues = false; ///< whether the timing and phase run on from the frame before

    // Its paths, with delays in samples. They lie inside the prefix as far as they can.
    int first_delay = 0;            ///< of the first strong one
    int least_delay = 0;            ///< of the first that shows at all
    std::vector<float> powers = {}; ///< from there on, on any scale
    bool is_resolved = false; ///< whether it took several rows to tell them from their aliases
    /// The mean cosine of how its known cells turn, against the rest, until they come again.
    double steadiness = 0;
    int steady_rows = 0; ///< which takes these many rows

    /// The place in the stream of the transmitter's sample `index` of the frame.
    double position(int64_t index) const
    {
        return start + static_cast<double>(index) / (1 + clock_offset);
    }
    /// The same timing and phase, for a frame that starts `samples` later at the transmitter.
    Placement later_by(int64_t samples) const
    {
        Placement later = *this;
        later.start = position(samples);
        later.phase += carrier_offset * (later.start - start);
        later.phase -= static_cast<double>(static_cast<int64_t>(later.phase));
        return later;
    }
};

} // namespace gr::fastfade
