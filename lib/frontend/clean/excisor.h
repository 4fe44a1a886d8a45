// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/backlog.h"
#include "frontend/clean/journal.h"
#include "frontend/clean/notcher.h"
#include "frontend/clean/spectrum_watch.h"

namespace gr::fastfade {

/// Takes narrowband interferers out of a stream.
///
/// While it *sleeps*, only its SpectrumWatch works, and samples pass at once. When that suspects
/// something it wakes: samples then wait up to 4 hops for the Notcher. It stays awake long after
/// the last interferer, so one that comes and goes is late only the first time.
class Excisor
{
public:
    explicit Excisor(const SignalTraits& traits);

    /// Returns the next samples that are ready, which last until the next call. What is not finite
    /// has become zero.
    std::span<const cf32> process(std::span<const cf32> samples, bool ends_stream);
    void restart();

    /// By the centre of each window that had any.
    const Journal<std::vector<Interferer>>& journal() const { return d_journal; }
    /// In the last such window that lay within the stream.
    const std::vector<Interferer>& last_found() const { return d_last_found; }
    uint64_t notched_samples() const { return d_notched_samples; }
    uint64_t non_finite_samples() const { return d_non_finite_samples; }

private:
    bool is_awake() const { return d_hops_awake > 0; }
    void watch();
    void notch(int64_t stream_end);

    SpectrumWatch d_watch;
    Notcher d_notcher;
    Backlog<cf32> d_samples;
    int64_t d_boundary = 0;  ///< where the next probe or window ends
    int64_t d_ready_end = 0; ///< samples before it will not change any more
    int64_t d_passed_end = 0;
    int d_hops_awake = 0; ///< that are left

    Journal<std::vector<Interferer>> d_journal;
    std::vector<Interferer> d_last_found;
    uint64_t d_notched_samples = 0;
    uint64_t d_non_finite_samples = 0;
};

} // namespace gr::fastfade
