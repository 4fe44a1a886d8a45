// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/find/preamble.h"
#include "frontend/sample_history.h"

#include <array>
#include <optional>

namespace gr::fastfade {

/// A place where the samples repeat as a preamble's do.
struct Repetition {
    int64_t start = 0;         ///< of the frame, roughly
    double carrier_offset = 0; ///< cycles per sample, up to a multiple of one cycle per period
    float coherence = 0;       ///< on the best antenna: the signal's share of the power
    /// The antennas' worth, about as their SNR, with a sum of 1.
    std::array<float, max_antennas> weights{};

    /// Noise all but never repeats as well as this, and a frame does from -1 dB on.
    bool is_plain() const { return coherence > plain_coherence; }
    static constexpr float plain_coherence = 0.45F;
};

/// Watches for the preamble's repetition. That is cheap, and its lag is short enough to survive
/// fast fading. Each antenna counts by its correlation over its own power.
class RepetitionSearch
{
public:
    explicit RepetitionSearch(const Preamble& preamble);

    int block_len() const { return d_block_len; }
    /// How many samples after a frame's start it takes to see the repetition.
    int delay() const { return d_peak_delay; }
    /// The next one that starts by `last_start`, as far as the histories show.
    std::optional<Repetition> next(Histories histories, int64_t last_start);
    /// The search steps by blocks, and may step over a prefix that is shorter than one. There this
    /// gives the start within a block of `near` that repeats best, and the carrier offset at it.
    Repetition sharpened(Histories histories, Repetition found, int64_t near) const;
    /// Starts a new stream, at position 0.
    void restart();
    /// Before `position`, only a plain one counts.
    void ignore_faint_until(int64_t position) { d_faint_from = position; }
    /// Of the next that it will look at.
    int64_t start() const { return d_block * d_block_len - d_peak_delay; }

private:
    /// One antenna's samples in the window that ends at a block, against those a period earlier.
    struct Correlation {
        cf32 coefficient;
        float energy = 0; ///< 0 where there is nothing but a constant
    };

    Correlation correlate(const SampleSums& sums) const;
    Correlation correlate(const SampleHistory& history, int64_t block) const;
    void add_sample(const cf32* sample, float sign, SampleSums& sums) const;
    SampleSums window_sums(const SampleHistory& history, int64_t start) const;
    double carrier_offset(cf32 correlation) const;
    double score(Histories histories, int64_t block) const;
    int64_t next_candidate(Histories histories, int64_t end) const;
    bool is_steady(const SampleHistory& history) const;
    bool goes_on(Histories histories);
    bool is_tone(const SampleHistory& history) const;
    std::optional<Repetition> describe(Histories histories) const;

    Preamble d_preamble;
    int d_block_len;
    int d_window_blocks;
    int d_peak_delay; ///< from a frame's start to the end of the window that repeats best
    float d_faint_coherence;
    int64_t d_block = 0; ///< the end of the next window to look at
    int64_t d_faint_from = 0;
    int d_steady_peaks = 0; ///< in a row
};

} // namespace gr::fastfade
