// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/antenna_shares.h"
#include "sync/sample_history.h"

namespace gr::fastfade {

/// Takes out of each antenna's stream what the antennas before it also hear: see AntennaShares.
/// It adapts within a few hundred samples, and holds none back.
class AntennaDecorrelator
{
public:
    /// \param empty what each stream is kept in
    AntennaDecorrelator(int antennas, const SampleHistory& empty);

    /// The streams, up to the end of `antennas`. One antenna is its own.
    Histories follow(Histories antennas);
    void release(int64_t position);
    void clear();

private:
    static constexpr int step_len = 64;

    std::vector<SampleHistory> d_streams;
    AntennaShares d_shares;
    Plane<cf32> d_step;
};

} // namespace gr::fastfade
