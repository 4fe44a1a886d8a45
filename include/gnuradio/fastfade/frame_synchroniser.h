// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/fastfade/description.h>
#include <gnuradio/fastfade/tuning.h>

namespace gr::fastfade {

/// Samples to the symbols of a described waveform's frames, and nothing between them. It has an
/// input and an output for each antenna.
///
/// The symbols are at the waveform's own rate, without carrier and clock offset, and all have the
/// prefix of grid(). Each frame has a tag `frame`: a dictionary of its `sample` in the input, its
/// `cfo_hz` and its `clock_offset_ppm`. One that does not follow on from the last has `start_tag`.
class frame_synchroniser : public gr::block
{
public:
    using sptr = std::shared_ptr<frame_synchroniser>;

    /// \param sample_rate of the input; 0 follows `rx_rate` tags, or else is the waveform's own
    static sptr make(const Description& description, double sample_rate = 0,
                     double frequency_offset_hz = 0, const std::string& start_tag = "frame_start",
                     int antennas = 1);
    /// Of the symbols that it gives.
    static Grid grid(const Description& description);

    /// From any thread. The search begins anew.
    virtual void set_tuning(double sample_rate, double frequency_offset_hz) = 0;

protected:
    using gr::block::block;
};

} // namespace gr::fastfade
