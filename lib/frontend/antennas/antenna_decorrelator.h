// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/backlog.h"
#include "frontend/antennas/antenna_shares.h"
#include "frontend/antennas/cable_delay.h"

namespace gr::fastfade {

/// Takes out of each antenna's stream what the antennas before it also hear, through cables of any
/// length up to a few samples: see AntennaShares. It adapts within a thousand samples.
class AntennaDecorrelator
{
    static constexpr int step_len = 64;

public:
    /// It holds back fewer samples than this.
    static constexpr int most_lag = step_len + CableDelay::reach;

    explicit AntennaDecorrelator(int antennas);

    void append(size_t antenna, std::span<const cf32> samples);
    /// Appends to each antenna's stream all that is ready.
    template <typename Stream>
    void drain(std::span<Stream> streams, bool ends_stream = false)
    {
        while (const size_t count = step(ends_stream))
            for (int antenna = 0; antenna < std::ssize(streams); ++antenna)
                streams[antenna].append({d_step[antenna], count});
    }
    /// How many samples of each antenna it has been given.
    int64_t end() const { return d_antennas.back().end(); }
    /// Starts a new stream.
    void clear();

private:
    /// Another antenna against the first one's delayed samples.
    struct Pair {
        CableDelay cable;
        AntennaShares shares;
    };

    size_t step(bool ends_stream);

    std::vector<Backlog<cf32>> d_antennas;
    int64_t d_next = 0;
    std::vector<Pair> d_pairs;
    AntennaShares d_shares;
    Plane<cf32> d_step; ///< a row for each antenna, and one for the first's delayed samples
};

} // namespace gr::fastfade
