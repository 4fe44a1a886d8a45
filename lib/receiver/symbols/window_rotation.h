// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/engine.h"

namespace gr::fastfade {

/// Finds and undoes a phase ramp that was put on the cells after the FFT, as a receiver does that
/// takes its window early and makes up for it.
///
/// The ramp rotates the window's samples. On a still channel that is a delay like any other. On a
/// fading one, the samples that wrap around have the gain of the window's other end, and no
/// polynomial follows that jump.
class WindowRotation
{
public:
    /// For each antenna, in samples: its cells are multiplied by exp(2 pi j samples carrier / N).
    using Samples = PerAntenna<double>;

    explicit WindowRotation(int fft_len);

    const Samples& samples() const { return d_samples; }
    void set(const Samples& samples);
    /// The block without the ramps. It lasts until the next call.
    Run undo(const Run& block);
    /// Puts an antenna's ramp back on a row.
    void redo(int antenna, cf32* row) const;
    /// The likeliest rotations, from the engine's results on the blocks that undo() gave.
    Samples estimate(const Engine& engine);

private:
    /// Of the residual e with a pattern p that a rotation adds to it: Re(e conj(p)), and |p|^2.
    struct Match {
        double correlation = 0;
        double energy = 0;
    };
    struct Sums {
        std::vector<Match> jumps; ///< with what each sample gains if it is taken a window later
        Match fraction;           ///< with the signal's derivative by the rotation
        double residual = 0;
    };

    void add_symbol(const Engine& engine, int antenna, int symbol);
    void predict(const SoftChannel& channel, int symbol, const cf32* sent, cf32* samples);
    double further_rotation(const Sums& sums) const;

    Fft d_fft;
    Samples d_samples{};
    Plane<cf32> d_ramps;
    std::vector<cf32> d_cells;

    AlignedVector<float> d_turns; ///< each carrier's radians for a sample of rotation
    AlignedVector<cf32> d_tone;   ///< the Doppler centre, which the engine took out
    int d_symbols = 0;            ///< that the sums hold
    PerAntenna<Sums> d_sums;
    Plane<cf32> d_work;
};

} // namespace gr::fastfade
