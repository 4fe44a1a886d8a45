// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/protocol.h"

namespace gr::fastfade {

/// Joins the runs' channels into a sounding. The front end follows the carrier and the clock, and
/// moves its windows. All that is put back, so that phase and delay run on through a lock.
class Sounder
{
public:
    explicit Sounder(double sample_rate) : d_sample_rate(sample_rate) {}

    /// Jobs come in order.
    /// \param origin the sample at the front end's position 0
    void add(const Job& job, uint64_t origin);
    void end_stream();
    std::vector<SoundedSymbols> take() { return std::exchange(d_done, {}); }

private:
    /// The one timing and carrier that a stretch is measured against.
    struct Stretch {
        uint64_t lock = 0;
        int64_t next_row = -1;
        SampleTime start;          ///< of its first window, as its cells had it
        int64_t sent_samples = 0;  ///< by the transmitter's clock, from there to the next row's
        double carrier_offset = 0; ///< cycles per sample
        double seen_offset = 0;
        int bursts = 0; ///< that it is the mean of
    };

    void choose_carriers(const Job& job);
    void follow_stretch(const Job& job);
    void append_rows(const Job& job, uint64_t origin, SoundedSymbols& symbols);
    SoundedSymbols empty_like(const Job& job) const;
    SoundedSymbols& open_batch(const SoundedSymbols& like);
    void release_doubtful();

    double d_sample_rate;
    Stretch d_stretch;
    int64_t d_stretches = 0;
    std::array<int, 3> d_band{}; ///< the FFT's length, and the columns, of these carriers
    std::vector<double> d_frequencies_hz;
    std::vector<std::pair<int, int>> d_spans; ///< of those, as first and end within the band
    double d_last_time_s = -1;
    /// A burst that failed its check. It may have been no burst, so a later one may replace it.
    std::optional<SoundedSymbols> d_doubtful;
    std::vector<SoundedSymbols> d_done;
    AlignedVector<cf32> d_turns;
    AlignedVector<cf32> d_row;
};

} // namespace gr::fastfade
