// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/backlog.h"

#include <array>
#include <bit>
#include <cstdint>
#include <span>

namespace gr::fastfade {

/// Sums over some samples x[t].
struct alignas(32) SampleSums {
    cf32 sum;
    cf32 lagged_sum;
    cf32 correlation; ///< of x[t] conj(x[t - lag])
    float energy = 0;
    float lagged_energy = 0;

    /// With each window's own mean taken out: a preamble's share of the two is not the same.
    /// \param share one over the number of samples
    cf32 centred_correlation(float share) const
    {
        return correlation - share * sum * std::conj(lagged_sum);
    }
    float centred_energy(float share) const
    {
        return 0.5F * (energy + lagged_energy - share * (std::norm(sum) + std::norm(lagged_sum)));
    }
};

/// The recent part of a stream, by absolute position, with its sums over each block of samples.
/// Zeros lie before the stream's start, and stand for samples that are not finite.
class SampleHistory
{
public:
    /// \param lead how far before the start may be read
    SampleHistory(int block_len, int lag, int lead);

    /// Starts a new stream, at position 0.
    void clear();
    /// Returns how many samples had to be replaced.
    size_t append(std::span<const cf32> samples);
    void append_zeros(size_t count);
    /// Allows samples more than the lead before `position` to be dropped.
    void release(int64_t position);

    int block_len() const { return d_block_len; }
    int64_t end() const { return d_samples.end(); }
    int64_t end_block() const { return d_sums.end(); }
    const cf32* at(int64_t position) const { return d_samples.at(position); }
    /// The sums over `count` blocks that end just before block `end`.
    SampleSums sums(int64_t end, int count) const
    {
        using Floats = std::array<float, sizeof(SampleSums) / sizeof(float)>; // added as vectors
        Floats total{};
        for (const SampleSums& block : std::span(d_sums.at(end - count), count))
            std::ranges::transform(total, std::bit_cast<Floats>(block), total.begin(), std::plus());
        return std::bit_cast<SampleSums>(total);
    }

    /// The first block from `first` up to `end` before which `window` blocks have a correlation
    /// coefficient above `least`; or `end`.
    int64_t first_coherent(int64_t first, int64_t end, int window, float least) const;

    /// The constant that a radio has added to the samples from `first` up to `last`, or 0 where
    /// their mean could be the signal's own.
    /// \param band      the share of the band that the signal fills
    /// \param own_share of its power that it may itself have at DC, as a pilot
    cf32 dc_offset(int64_t first, int64_t last, float band, float own_share) const;

private:
    void sum_new_blocks();

    int d_block_len;
    int d_lag;
    Backlog<cf32> d_samples;
    Backlog<SampleSums> d_sums;
};

/// One for each antenna, all at the same position.
using Histories = std::span<const SampleHistory>;

} // namespace gr::fastfade
