// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/fading.h"
#include "channel/faults.h"
#include "channel/fractional_delay.h"

namespace gr::fastfade {

/// y[n] = sum_l gain_l[n] x((n - delay_l) (1 + clock offset)) + noise[n], and then the faults
///
/// The output is not delayed. Interpolation needs later inputs, so the last sinc_len outputs are
/// held back until more comes or the stream is flushed, and more for a delay below zero.
class ChannelSimulator
{
public:
    explicit ChannelSimulator(const ChannelSettings& settings);

    void set_conditions(const ChannelConditions& conditions);

    /// Appends the outputs that `in` completes. They do not depend on how the stream is cut.
    void push(std::span<const cf32> in, std::vector<cf32>& out);
    /// Appends the outputs that were held back, as if zeros followed. The stream may go on.
    void flush(std::vector<cf32>& out);

    /// The gains and the noise, from the next output on.
    Fading& fading() { return d_fading; }

private:
    struct Tap {
        std::vector<float> weights;
        int first; ///< the input under the first weight, counted from the output's time
    };
    /// A path whose delay changes from page to page.
    struct MovingPath {
        int path;
        double least_delay_samples;
        TrainPass pass;
    };

    void move_taps();
    void convolve(size_t look_ahead, std::vector<cf32>& out);

    Fading d_fading;
    FaultSimulator d_faults;
    ClockDrift d_clock;
    std::vector<Tap> d_taps;
    std::vector<MovingPath> d_moving;
    size_t d_history = 0;               ///< inputs kept from before the next output
    size_t d_look_ahead = sinc_len / 2; ///< inputs needed from after it
    std::vector<cf32> d_arrived;
    std::vector<float> d_real;
    std::vector<float> d_imag;
};

} // namespace gr::fastfade
