// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/antenna_rows.h"
#include "dsp/backlog.h"
#include "frontend/antennas/doubled_frames.h"
#include "frontend/clean/signal_traits.h"

#include <gnuradio/fastfade/waveform.h>

#include <array>

namespace gr::fastfade {

/// Keeps antennas in step, where one stream loses samples and no tag tells. That one gets as many
/// zeros, and until then no frame is given twice.
///
/// A slip is believed once it has been seen twice in a row: by the SlipMeter, or as a doubled
/// frame, which reaches further. Streams are moved only between windows, so that the result does
/// not depend on how they are cut into calls.
class Realigner
{
public:
    Realigner(const SignalTraits& traits, int antennas);
    Realigner(const Realigner&) = delete;
    Realigner& operator=(const Realigner&) = delete;

    /// Takes some of these samples, which must be finite, and returns as many that are in step.
    /// They last until the next call.
    AntennaRows take(AntennaRows& samples);
    /// Whether a good frame has been given before, from another antenna.
    bool is_doubled(const Frame& frame);
    /// After the end of a stream.
    void restart();
    /// Fills in those that tell of slips.
    void count(ReceiverCounters& counters) const;

private:
    enum Witness : uint8_t { meter, doubled_frame };
    struct Stream {
        Backlog<cf32> samples;
        int64_t position = 0;     ///< of the next one to pass on
        std::vector<cf32> window; ///< those passed on, where this window is to be measured
        int64_t lead = 0;         ///< over another stream, where that is believed
        /// How much later each of the antennas after this one was last seen to be, by each witness.
        std::array<std::array<int64_t, max_antennas>, 2> seen_lags{};

        int64_t delay() const { return samples.end() - position; }
    };

    int antennas() const { return static_cast<int>(d_streams.size()); }
    void note_lag(Witness witness, int one, int other, int64_t lag);
    void end_window();
    bool measure();
    void realign();
    void forget_slips(int64_t unmoved_samples);

    SlipMeter d_meter;
    std::optional<DoubledFrames> d_doubled;
    std::vector<Stream> d_streams;
    Backlog<cf32> d_planar; ///< [antennas, count]
    int d_filled = 0;       ///< samples of the present window
    int64_t d_windows_to_skip = 0;
    uint64_t d_count = 0;
    uint64_t d_settled = 0; ///< frames before this sample tell of a slip that has been mended
    uint64_t d_doubled_frames = 0;
    uint64_t d_realignments = 0;
};

} // namespace gr::fastfade
