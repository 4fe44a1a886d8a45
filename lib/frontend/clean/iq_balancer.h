// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"
#include "frontend/clean/journal.h"
#include "frontend/clean/signal_traits.h"

#include <optional>
#include <span>

namespace gr::fastfade {

/// Cancels the mirror image that a receiver's IQ imbalance adds: y = x + b conj(x).
///
/// Noise and OFDM have E x^2 = 0, so E y^2 / E |y|^2 = 2 b / (1 + |b|^2) shows b, with no need for
/// a frame. It learns from the samples that have passed, and holds none back.
class IqBalancer
{
public:
    explicit IqBalancer(const SignalTraits& traits = {});

    /// Returns as many samples, which last until the next call.
    std::span<const cf32> process(std::span<const cf32> samples);

    /// The image's power over the signal's, where it was cancelled just before this sample.
    /// Positions count all the samples that were given.
    std::optional<double> image_db(int64_t position) const;
    int64_t position() const { return d_position; }

private:
    void learn();

    float d_least_improperness;
    int d_period; ///< at which the data may repeat, or 0
    int64_t d_position = 0;
    int64_t d_probe_begin = 0;
    std::vector<cf32> d_probe; ///< a period, and then the samples that are measured
    int d_probes = 0;
    // Decaying sums over the probes, of their E y^2 / E |y|^2, of its squared magnitude, of their
    // correlation over a period, and of 1.
    cf32 d_sum;
    float d_scatter = 0;
    cf32 d_repetition;
    float d_count = 0;

    cf32 d_image; ///< b, or 0 where there is none to cancel
    Journal<cf32> d_journal;
    AlignedVector<cf32> d_balanced;
};

} // namespace gr::fastfade
