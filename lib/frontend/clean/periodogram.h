// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "frontend/clean/signal_traits.h"

namespace gr::fastfade {

/// What counts as a narrowband interferer.
///
/// The band is cut into *slots*. The *reference* is the power that the strongest 30% of the
/// waveform's own width reach, among the slots where it may lie. So neither a narrow waveform nor a
/// notch in the channel lowers it, and no neighbour raises it. An interferer stands out above that.
struct Prominence {
    /// Narrower slots would fluctuate more.
    static constexpr int slots = 256;

    explicit Prominence(const SignalTraits& traits);

    /// Of a row with a value for each slot, those where the waveform may lie.
    std::span<float> own(std::span<float> row) const { return row.subspan(first_own, own_count); }

    /// A slot's power is the mean over this many: one carrier, which hides the lines that a
    /// preamble or a steady pilot makes.
    int smoothing;
    int first_own;
    int own_count;
    int reference_rank; ///< counted from the strongest slot, which is 0
    float least;        ///< an interferer's slot, over the reference
};

/// The spectrum of a stretch of samples under a Hann window, with DC in the middle.
class Periodogram
{
public:
    /// \param size a multiple of the number of slots
    Periodogram(int size, const Prominence& prominence);

    /// \param most_power the samples are limited to it
    void measure(const cf32* samples, float most_power, cf32* spectrum);

    /// Without a DC offset: that is no interferer, as the receivers subtract it exactly.
    std::span<float> bin_powers() { return d_bins; }
    std::span<float> slot_powers() { return d_slots; }
    /// A slot's power below this is rounding.
    float floor() const { return d_floor; }
    const Fft& fft() const { return d_fft; }

private:
    Fft d_fft;
    AlignedVector<float> d_window;
    AlignedVector<cf32> d_weighed;
    AlignedVector<float> d_bins;
    int d_smoothing;
    AlignedVector<float> d_rough_slots; ///< with zeros on either side
    AlignedVector<float> d_slots;
    float d_floor = 0;
};

} // namespace gr::fastfade
