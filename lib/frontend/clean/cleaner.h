// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/clean/blanker.h"
#include "frontend/clean/excisor.h"
#include "frontend/clean/iq_balancer.h"

namespace gr::fastfade {

/// Cleans one antenna's stream of narrowband interferers, then of impulses, which a strong tone
/// would hide, and then of its mirror image, which either could feign. A clean stream passes
/// unchanged. The output does not depend on how the stream is cut into calls.
class Cleaner
{
public:
    Cleaner(const SignalTraits& traits, double sample_rate);

    /// Returns the next samples that are ready, which last until the next call.
    std::span<const cf32> process(std::span<const cf32> samples, bool ends_stream);
    /// After the end of a stream. Positions count from here.
    void restart();

    /// What was found among these samples.
    Interference found_between(int64_t begin, int64_t end) const;
    /// The interferers that were last seen, all the blanked samples, and the present image.
    Interference found_so_far() const;
    const Excisor& excisor() const { return d_excisor; }

private:
    std::vector<Interferer> in_hertz(std::vector<Interferer> interferers) const;

    double d_sample_rate;
    Excisor d_excisor;
    Blanker d_blanker;
    IqBalancer d_balancer; ///< goes on from stream to stream, as the radio is the same
    int64_t d_balancer_origin = 0;
};

} // namespace gr::fastfade
