// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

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
    int64_t end() const { return d_first + d_size; }
    int64_t end_block() const { return d_first / d_block_len + std::ssize(d_sums); }
    const cf32* at(int64_t position) const { return d_samples.data() + (position - d_first); }
    /// The sums over `count` blocks that end just before block `end`.
    SampleSums sums(int64_t end, int count) const;

    /// The constant that a radio has added to the samples from `first` up to `last`, or 0 where
    /// their mean could be the signal's own.
    cf32 dc_offset(int64_t first, int64_t last) const;

private:
    cf32* extend(size_t count);
    void sum_new_blocks();

    int d_block_len;
    int d_lag;
    int d_lead;
    int64_t d_first = 0; ///< the position of d_samples[0], a multiple of the block length
    int64_t d_size = 0;
    AlignedVector<cf32> d_samples;
    std::vector<SampleSums> d_sums;
};

} // namespace gr::fastfade
