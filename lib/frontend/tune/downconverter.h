// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/clean/iq_balancer.h"
#include "frontend/tune/mixer.h"
#include "frontend/tune/resampler.h"

#include <gnuradio/fastfade/tuning.h>

#include <array>

namespace gr::fastfade {

/// Shifts and resamples one antenna's stream to the waveform's centre and rate. It works on whole
/// blocks, so that its rounding does not depend on how the stream is cut.
class Downconverter
{
public:
    explicit Downconverter(const Tuning& tuning);

    /// Appends the outputs that `samples` complete. Returns how many inputs were not finite.
    uint64_t push(std::span<const cf32> samples, std::vector<cf32>& out);
    /// The same at the end of the input.
    uint64_t finish(std::vector<cf32>& out);
    /// The image that was cancelled so many samples before the last that was pushed.
    std::optional<double> image_db(int64_t samples_ago) const;

private:
    uint64_t convert_block(std::vector<cf32>& out);

    /// IQ imbalance mirrors the stream about its own centre, so it has to go before a shift.
    std::optional<IqBalancer> d_balancer;
    Mixer d_mixer;
    std::optional<Resampler> d_resampler;
    std::array<cf32, Mixer::block_len> d_block;
    size_t d_filled = 0;
};

} // namespace gr::fastfade
