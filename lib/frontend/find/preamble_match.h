// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "frontend/find/preamble.h"

#include <span>

namespace gr::fastfade {

/// The power at each delay that a received symbol shows if it is the preamble's known one, for each
/// guess at the whole carriers of offset. With the right guess a frame's power gathers in a short
/// stretch of delays. That of noise and data is spread evenly.
class PreambleMatch
{
public:
    /// The cells lie `shift` carriers too high. In fast fading they also leak to the `spread`
    /// carriers on either side.
    struct Guess {
        int shift = 0;
        int spread = 0;
    };
    /// The stretch of delays, about one prefix long, that holds the most power.
    struct Fit {
        Guess guess;
        int first_tap = 0;
        float concentration = 0; ///< the share of the power that it holds
        float power = 0;         ///< that share of what the known carriers received
    };
    struct Paths {
        int prefix_tap; ///< where the prefix should begin, for the least leakage
        int first_strong_tap;
    };

    /// \param most_shift of any guess, with its spread
    PreambleMatch(const Preamble& preamble, int most_shift);

    /// Forgets the last symbol.
    void clear();
    /// Adds an antenna's cells, from a window that begins in the middle of the prefix.
    void add(const cf32* cells, float weight);

    Fit fit(Guess guess);
    /// Noise fits as well as this once in about e^surprise.
    float surprise(const Fit& fit);
    /// That of a clean frame whose concentration is `share` of the most that it can be.
    float surprise_of_clean(float share) const;
    Paths paths(const Fit& fit);
    /// Where the power lies among the guess's shifts, in carriers.
    double mean_shift(const Fit& fit);

private:
    const float* profile(int shift);
    const float* profile(Guess guess);
    const float* cell_powers(int shift) const;
    std::span<const float> visible_taps(const Fit& fit, int& first_tap);

    int d_fft_len;
    int d_cp_len;
    int d_most_shift;
    int d_known_cells;
    int d_earliest;    ///< the delay of a profile's first tap
    int d_taps;        ///< after which the response repeats, where known carriers are evenly spaced
    int d_stretch_len; ///< the prefix, but few enough taps to tell a response from noise
    float d_clean_concentration = 1;
    float d_sidelobe = 0; ///< one path's highest tap outside the stretch, over its peak
    Fft d_fft;
    AlignedVector<cf32> d_matched; ///< the known symbol, tapered against sidelobes
    AlignedVector<float> d_mask;   ///< 1 on its carriers

    // The cells are there twice in a row, so that any shift can be read in one piece.
    int d_antennas = 0;
    float d_weight_squares = 0;
    Plane<cf32> d_cells; ///< scaled to their weight's power
    AlignedVector<float> d_cell_powers;
    Plane<float> d_profiles; ///< by shift, and then their sum for a guess
    std::vector<bool> d_is_measured;
    Plane<cf32> d_work;
    std::vector<float> d_visible;
};

} // namespace gr::fastfade
