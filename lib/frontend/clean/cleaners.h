// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/waveform.h>

#include "dsp/antenna_rows.h"
#include "frontend/clean/cleaner.h"

namespace gr::fastfade {

/// A Cleaner for each antenna, which waits for the slowest. With cleaning switched off, only what
/// is not finite becomes zero.
class Cleaners
{
public:
    Cleaners(const SignalTraits& traits, const ReceiverOptions& options);

    /// Returns the next samples that are ready, which last until the next call.
    AntennaRows process(const AntennaRows& samples, bool ends_stream);
    /// After the end of a stream. Positions count from here.
    void restart();

    /// Of each kind, what the antenna found among a frame's samples that had the most of it.
    Interference found_between(int64_t begin, int64_t end) const;
    /// Fills in those that tell of interference.
    void count(ReceiverCounters& counters) const;

private:
    int d_antennas;
    std::vector<Cleaner> d_cleaners; ///< none where cleaning is off
    std::vector<Backlog<cf32>> d_waiting;
    Backlog<cf32> d_aligned; ///< [antennas, count]
    int64_t d_aligned_end = 0;
    uint64_t d_non_finite_samples = 0; ///< where there are no cleaners to count them
    /// A frame can be complete before its last samples are in, so those are left out of its
    /// account.
    int d_margin;
};

} // namespace gr::fastfade
