// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <optional>
#include <span>
#include <vector>

namespace gr::fastfade {

/// Measures by how many samples one antenna's stream lags another's, from what both hear.
///
/// One long correlation names a lag. Fading can null that at the true lag, and leave a peak where
/// pilots or preambles repeat. So the lag must also beat those around zero in short blocks, whose
/// powers add up whatever their phases.
class SlipMeter
{
public:
    /// Known cells that repeat have at most half of a signal's power, so a quarter of the true
    /// peak's.
    static constexpr float least_dominance = 4;

    /// \param echo_samples up to this, a lag may be the channel's own
    explicit SlipMeter(int echo_samples);

    /// How many samples of each antenna lag() takes. It finds lags of up to half that.
    int window() const { return d_long.count(); }
    int block() const { return d_short.count(); }
    int echo_samples() const { return d_echo_samples; }
    /// Positive where `other` is late, 0 where they are in step, and nothing where they have too
    /// little in common. Both should be of constant magnitude: see keep_phases().
    std::optional<int> lag(const cf32* one, const cf32* other);
    /// How much two stretches of as many whole blocks share, but for echoes. It is for comparing.
    float likeness(std::span<const cf32> one, std::span<const cf32> other);
    /// So that bursts and impulses count no more than the rest.
    static void keep_phases(std::span<cf32> samples);

private:
    /// The power of the correlation of two blocks, at lags from -reach to reach.
    class Correlator
    {
    public:
        explicit Correlator(int count);
        int count() const { return d_fft.size() / 2; }
        void add(const cf32* one, const cf32* other, std::span<float> powers);

    private:
        Fft d_fft;
        AlignedVector<cf32> d_padded, d_one, d_other;
    };
    struct Peak {
        float excess; ///< of its power over the median, per block
        int lag;
    };

    Peak peak_of(const cf32* one, const cf32* other, int count);

    int d_echo_samples;
    Correlator d_short;
    Correlator d_long;
    std::vector<float> d_powers;
};

} // namespace gr::fastfade
