// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/settings.h"
#include "policy/pacer.h"
#include "receiver/worker_pool.h"

#include <gnuradio/fastfade/waveform.h>

#include <atomic>

namespace gr::fastfade {

/// The threads and the pacer of a stream of symbols, as its settings `threads`, `live` and
/// `sample_rate` ask.
class PacedPool
{
public:
    /// Gets the passes that there is time for, and returns what came of them.
    using Work = std::function<Outcome(const PassBudget&)>;

    PacedPool(const Grid& grid, SettingsReader& settings);

    /// How many pieces should be under way at once, so that no thread runs dry.
    size_t depth() const { return d_threads == 1 ? 1 : 2 * d_threads; }
    /// The symbols that may have to wait before it, while it is live.
    int backlog_symbols() const;
    bool is_live() const { return d_pacer.has_value(); }
    /// Of pieces: `shed_frames` and `curtailed_frames`.
    ReceiverCounters counters() const;

    /// \param most_passes that the piece gets where time is no object
    void submit(int symbols, int most_passes, Work work);
    /// Waits for the oldest piece, and forgets it.
    void finish_oldest();

private:
    template <typename Call>
    void paced(int symbols, const Call& call);

    size_t d_threads;
    size_t d_symbol_len;
    double d_sample_rate;
    std::optional<Pacer> d_pacer;
    std::atomic<uint64_t> d_shed = 0;
    WorkerPool d_pool; ///< the last, so that its threads end before what they work on does
};

} // namespace gr::fastfade
