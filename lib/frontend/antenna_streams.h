// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/antenna_rows.h"
#include "frontend/antennas/antenna_decorrelator.h"
#include "frontend/sample_history.h"

#include <optional>
#include <vector>

namespace gr::fastfade {

/// The recent samples of antennas on one clock, by their position in the stream.
class AntennaStreams
{
public:
    /// \param history an empty one, of the kind that each antenna gets
    AntennaStreams(int antennas, const SampleHistory& history);

    void append(const AntennaRows& samples);
    /// No more samples will come. So many zeros can be read after them.
    void close(int64_t padding);
    /// Starts a new stream, at position 0.
    void clear();
    /// Allows the samples before `position` to be dropped.
    void release(int64_t position);

    int antennas() const { return static_cast<int>(d_received.size()); }
    Histories received() const { return d_received; }
    /// What frames are sought in: the same, but with several antennas an interferer from one
    /// direction is in the first alone.
    Histories searched() const { return d_searched.empty() ? d_received : d_searched; }

    int64_t end() const { return d_closed_end.value_or(searched().front().end()); }
    bool is_closed() const { return d_closed_end.has_value(); }
    /// Whether all that lies before `position` is settled.
    bool reaches(int64_t position) const { return is_closed() || position <= end(); }

    /// `count` samples of one of the histories. Where they reach beyond what it holds, they are
    /// put together in `room`, with zeros.
    const cf32* window(const SampleHistory& history, int64_t first, int count,
                       AlignedVector<cf32>& room) const;
    /// See SampleHistory::dc_offset(), over as much of that stretch as there is.
    cf32 dc_offset(const SampleHistory& history, int64_t first, int64_t last, float band,
                   float own_share) const;
    /// How much later than the first antenna each other one hears a source that dominates both,
    /// over as much of that stretch as there is.
    std::array<CableDelay, max_antennas> cables(int64_t first, int count) const;

private:
    std::vector<SampleHistory> d_received;
    std::vector<SampleHistory> d_searched;
    AntennaDecorrelator d_decorrelator;
    int64_t d_released = 0;
    std::optional<int64_t> d_closed_end;
};

/// An interferer stays in the first searched stream alone, which then has little of their worth.
constexpr bool is_swamped(float first_antenna_share)
{
    return first_antenna_share < 0.15F;
}

} // namespace gr::fastfade
