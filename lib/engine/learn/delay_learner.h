// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/correct/leak_predictor.h"
#include "engine/estimate/mode_observation.h"

namespace gr::fastfade {

/// Learns which modes a channel has, and how strong each is, from observations of it.
///
/// A *periodogram* gives a power to each mode of a delay window. It is cheap, and sound from a
/// single symbol. A *fit* finds the delay profile, on a fine grid, under which the observations are
/// most likely, and takes the eigenvectors of that profile's covariance. A few paths at any delays
/// then need a few modes, a dense profile gets as many as it needs, and no path is ever counted.
///
/// The observations' own eigenvectors would do nearly as well, but they also learn the errors of
/// wrong decisions, at the band's edge above all, and so confirm them.
class DelayLearner
{
public:
    /// Sums over snapshots, each weighted by its precision, so that each adds unit noise.
    struct Moments {
        Plane<float> covariance; ///< its real part: the modes of paths have no other
        double precision = 0;
        double snapshots = 0;
    };
    /// A fit, and what it was made from.
    struct Memory {
        Moments moments;
        std::vector<float> profile;
        ModeBasis modes;
        std::vector<float> powers;
    };

    /// \param likely the part of `delays` that the periodogram covers
    DelayLearner(Segments segments, int fft_len, DelayWindow delays, DelayWindow likely);

    // These two leave the observation projected on the new modes().

    /// Takes the periodogram. The weakest modes are taken for noise, and the result is the factor
    /// by which the observation's noise was too low.
    float measure_powers(ModeObservation& observation, int symbols);
    /// Improves the fit to this observation and to what is remembered.
    /// \param allowed where paths may lie: pilots alone cannot tell a delay from its aliases
    void fit(ModeObservation& observation, int symbols, DelayWindow allowed);
    /// Forgets, and takes these paths as the fit. Those outside the window count as at its edge.
    void adopt(std::span<const double> delays, std::span<const double> powers, float noise);
    /// With the observation of the last fit() added. Older ones fade.
    Memory memory() const;
    /// Takes that of a learner with the same delays.
    void recall(const Memory& memory);
    /// Drops the memory and the fit.
    void forget();

    bool is_fitted() const { return d_is_fitted; }
    Modes modes() const { return {d_is_fitted ? d_fitted : d_likely, d_powers}; }
    /// Those of the fit, where they leak more than a little of this noise; else none.
    StrayDelays stray_delays(int fft_len, int cp_len, double noise) const;
    int likely_size() const { return d_likely.size(); }

private:
    void accumulate(ModeObservation& observation, int symbols);
    void improve_profile(float noise, DelayWindow allowed);
    void model_covariance(float noise);
    void take_modes(float noise);

    DelayWindow d_delays;
    ModeBasis d_window;
    ModeBasis d_likely;
    ModeBasis d_fitted;
    bool d_is_fitted = false;
    std::vector<float> d_powers;

    std::vector<double> d_grid;   ///< of delays
    Plane<float> d_steering;      ///< [delay][mode]: a unit path at each delay of the grid
    Plane<float> d_by_mode;       ///< its transpose
    std::vector<float> d_profile; ///< the power at each
    Moments d_memory;
    Moments d_moments;

    Plane<float> d_left;
    Plane<float> d_right;
    Plane<float> d_square;
    Plane<float> d_forms; ///< the two quadratic forms of a step, at each delay
    Plane<double> d_exact;
    RealMatrix d_model;
    std::vector<float> d_measured;
};

} // namespace gr::fastfade
