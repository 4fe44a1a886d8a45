// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/grid.h>

#include "frontend/antennas/cable_delay.h"

#include <array>
#include <cmath>
#include <cstdint>

namespace gr::fastfade {

/// A place in a stream, as exact after a week as after a second.
class SampleTime
{
public:
    SampleTime() = default;
    explicit SampleTime(int64_t whole) : d_whole(whole) {}

    int64_t nearest() const { return d_whole; }
    /// From -1/2 to 1/2.
    double fraction() const { return d_fraction; }

    SampleTime operator+(double samples) const
    {
        const int64_t more = std::llrint(d_fraction + samples);
        SampleTime sum(d_whole + more);
        sum.d_fraction = d_fraction + (samples - static_cast<double>(more));
        return sum;
    }
    double operator-(SampleTime other) const
    {
        return static_cast<double>(d_whole - other.d_whole) + (d_fraction - other.d_fraction);
    }

private:
    int64_t d_whole = 0;
    double d_fraction = 0;
};

/// Where a frame lies in a stream, in time and in frequency.
struct Placement {
    SampleTime start;          ///< of its first symbol, for a path of delay 0
    double carrier_offset = 0; ///< at `start`, in cycles per sample
    double carrier_drift = 0;  ///< of that, per sample
    double clock_offset = 0;   ///< relative; positive where the transmitter's clock is the faster
    double phase = 0;          ///< at `start`, in cycles
    double first_delay = 0;    ///< of the first strong path, in samples
    /// By how many samples the windows have been moved since the signal was found, to keep the
    /// paths in the prefix. The delays in the cells are shorter by as much.
    double moved = 0;
    /// To be undone where an interferer dominates. It has no prefix, so only in the samples can
    /// it be made the same at all antennas.
    std::array<CableDelay, max_antennas> cables{};

    /// From `start` to the transmitter's sample `index` of the frame, in the stream's samples.
    double elapsed(int64_t index) const { return static_cast<double>(index) / (1 + clock_offset); }
    SampleTime position(int64_t index) const { return start + elapsed(index); }
    /// So many of the stream's samples after `start`.
    double carrier_offset_after(double samples) const
    {
        return carrier_offset + carrier_drift * samples;
    }
    double phase_after(double samples) const
    {
        return phase + carrier_offset_after(samples / 2) * samples;
    }

    /// The same timing and phase, for a frame that starts `samples` later at the transmitter.
    Placement later_by(double samples) const
    {
        const double passed = samples / (1 + clock_offset);
        Placement later = *this;
        later.start = start + passed;
        later.carrier_offset = carrier_offset_after(passed);
        later.phase = std::remainder(phase_after(passed), 1);
        return later;
    }
};

} // namespace gr::fastfade
