// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/log.h"

#include <gnuradio/fastfade/waveform.h>

#include <chrono>

namespace gr::fastfade {

/// Warns of what a live receiver sheds: at once, then every few seconds, and at the end.
class ShedLog
{
public:
    /// \param piece what the counters count
    explicit ShedLog(const char* piece = "frame") : d_piece(piece) {}

    void update(gr::logger& logger, const ReceiverCounters& counters, bool is_last)
    {
        constexpr std::chrono::seconds interval(5);
        const uint64_t total = counters.curtailed_frames + counters.shed_frames;
        if (total == d_told)
            return;
        const auto now = std::chrono::steady_clock::now();
        if (now < d_next && !is_last)
            return;
        log_warning(logger, "to keep pace, so far: later passes shed on ",
                    counters.curtailed_frames, " ", d_piece, "(s), and ", counters.shed_frames, " ",
                    d_piece, "(s) shed whole");
        d_told = total;
        d_next = now + interval;
    }

private:
    const char* d_piece;
    uint64_t d_told = 0;
    std::chrono::steady_clock::time_point d_next;
};

} // namespace gr::fastfade
