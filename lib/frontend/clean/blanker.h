// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/backlog.h"
#include "frontend/clean/journal.h"
#include "frontend/clean/signal_traits.h"

namespace gr::fastfade {

/// Zeroes impulses: samples far stronger than those before them, and than those after them, which
/// a frame's start is not. Only a sample that is the first has to wait to show the second.
class Blanker
{
public:
    explicit Blanker(const SignalTraits& traits);

    /// Returns the next samples that are ready, which last until the next call.
    std::span<const cf32> process(std::span<const cf32> samples, bool ends_stream);
    void restart();

    /// An entry for each sample that was zeroed, with its power.
    const Journal<float>& journal() const { return d_journal; }
    uint64_t blanked_samples() const { return d_blanked_samples; }

private:
    bool pass_block(int64_t block, int64_t end);
    bool inspect(int64_t position);
    float crest_at(int64_t position) const;
    bool is_below(int64_t first, int count, float level) const;
    bool is_amid_less(int64_t position, int count, float level) const;
    bool recurs(int64_t position) const;

    float d_crest;
    float d_worst_crest;
    int d_startup_samples;
    int d_period;    ///< at which the waveform's own peaks may recur, or 0
    int d_block_len; ///< over which the power is measured
    int d_brief_len; ///< over which it is measured again, or 0
    Backlog<cf32> d_samples;
    int64_t d_next = 0;
    float d_level = 0;   ///< the mean power of the block before d_next's
    float d_cleared = 0; ///< the highest power in this block that has proved to be no impulse
    int64_t d_startup_end = 0;
    int64_t d_last_blanked = 0;
    int64_t d_last_certain = 0; ///< the last that was beyond the worst crest

    Journal<float> d_journal;
    uint64_t d_blanked_samples = 0;
};

} // namespace gr::fastfade
