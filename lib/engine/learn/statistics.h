// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/config.h"
#include "engine/learn/delay_learner.h"
#include "engine/model/ar_model.h"

#include <list>

namespace gr::fastfade {

/// Where paths are sought.
struct DelaySearch {
    DelayWindow possible;
    DelayWindow likely; ///< before any decision: no wider than the pilots resolve

    bool operator==(const DelaySearch&) const = default;
};

/// What has been learnt of the channel. The antennas share the Doppler spectrum. Each has its own
/// noise, and its own delay profile, which its cable shifts.
class Statistics
{
public:
    explicit Statistics(const EngineConfig& config);

    double spread = 0; ///< of the Doppler spectrum, in cycles per symbol
    double centre = 0; ///< and its middle
    Spectrum spectrum = Spectrum::jakes;
    int least_state = 3;        ///< of the Kalman filter, in coefficients: see FadingModel
    PerAntenna<double> noise{}; ///< and what the estimate cannot explain, of the received power

    /// What a later run of a stream can start from.
    struct Memory {
        double spread;
        double centre;
        Spectrum spectrum;
        PerAntenna<double> noise;
        DelaySearch search;
        std::vector<DelayLearner::Memory> delays; ///< none, where they have not been fitted
    };
    Memory memory() const;
    /// Takes one that has delays.
    void recall(const Memory& memory);

    /// Forgets the delays, and learns them within `search` from now on.
    void seek_delays(DelaySearch search, int antennas);
    /// In place of that, takes the prior's, for cells that have been multiplied by these gains.
    void take_prior(std::span<const float> gains);
    DelayLearner& delays(int antenna) { return d_learners.front().antennas[antenna]; }

    bool is_given() const { return d_config.prior.has_value(); }
    bool is_fitted() const;
    const DelaySearch& search() const { return d_learners.front().search; }
    Modes modes(int antenna) const;
    const Segments& segments() const { return modes(0).basis.segments(); }
    /// The values that a symbol's pilots have to show before anything is learnt.
    int unknowns() const;
    const ArModelTable& ar_models() const { return ar_models(spectrum); }
    const ArModelTable& ar_models(Spectrum shape) const
    {
        return shape == Spectrum::jakes ? d_ar_models : d_line_ar_models;
    }
    /// That of the best antenna, which decides how fine the model has to be.
    double least_noise() const;
    double ici_power() const { return ar_models().ici_power(spread); }
    /// Enough that the power of the rest is well below the noise.
    int terms_needed() const;

private:
    struct Learners {
        DelaySearch search;
        std::vector<DelayLearner> antennas;
    };

    const EngineConfig& d_config;
    ArModelTable d_ar_models;
    ArModelTable d_line_ar_models;
    int d_antennas = 1;
    std::list<Learners> d_learners; ///< the one in use, and earlier ones, which are dear to make
    ModeBasis d_prior_basis;
    std::vector<float> d_prior_powers;
    PerAntenna<std::vector<float>> d_scaled_powers;
};

} // namespace gr::fastfade
