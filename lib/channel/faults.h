// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/noise.h"
#include "frontend/tune/resampler.h"

#include <gnuradio/fastfade/channel_settings.h>

#include <array>
#include <optional>

namespace gr::fastfade {

/// Throws std::invalid_argument, naming the field and its allowed values.
void validate(const ChannelFaults& faults);

/// Adds the interference of ChannelFaults to a stream, and then passes it through their receiver.
/// The interference is made in pages of fixed length, so it does not depend on how the stream is
/// cut.
class FaultSimulator
{
public:
    FaultSimulator(const ChannelFaults& faults, uint64_t seed, int antenna = 0);

    /// An interferer whose bandwidth stays the same goes on without a jump.
    void set_faults(const ChannelFaults& faults);
    void apply(std::span<cf32> samples);

private:
    static constexpr int page_len = 256;

    struct Source {
        ChannelFaults::Narrowband settings;
        NoiseSource noise;
        std::optional<Resampler> shaper; ///< raises slow noise to the sample rate
        std::vector<cf32> envelope;
        double phase_cycles = 0;
        double drifted = 0;
    };

    /// The phase at this antenna of what `stream` makes, in cycles.
    double arrival_cycles(uint64_t stream) const;
    Source make_source(double bandwidth, uint64_t stream) const;
    static void fill_envelope(Source& source, size_t count);
    void add_interferer(Source& source);
    void add_impulses();

    ChannelFaults d_faults;
    uint64_t d_seed;
    int d_antenna;
    cf32 d_impulse_turn;
    std::vector<Source> d_sources;
    NoiseSource d_impulse_noise;
    int d_impulse_left = 0; ///< samples
    std::array<cf32, page_len> d_page{};
    int64_t d_time = 0;
};

} // namespace gr::fastfade
