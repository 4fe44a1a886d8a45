// SPDX-License-Identifier: GPL-3.0-or-later
// What an Engine tells of its last pass. Asking changes nothing in it.
#pragma once

#include "engine/engine.h"
#include "engine/method.h"

namespace gr::fastfade {

// These describe the run's own symbols, and leave out its context.

/// The data cells before the decision.
void append_equalised(const Engine& engine, std::vector<cf32>& equalised);
/// The diagonal of a channel matrix, [symbols, fft_len]: the channel's mean over each symbol. See
/// sharpen() in schedule.h. Antennas are numbered as Received does, and have its corrections.
void append_response(const Engine& engine, std::vector<cf32>& response, int antenna = 0,
                     int port = 0);
/// The cells and the response, the LLRs, and the points that their signs choose.
void append_detection(Engine& engine, Detection& detection);

/// Per cell, on the scale of the run; the mean of the antennas'.
double noise_variance(const Engine& engine);
/// What the engine has learnt.
ChannelReport report(const Engine& engine);

/// Makes sharper reports of frames. A pass that is good enough to decode may not be good enough to
/// tell noise from ICI, or a slow fade from none.
class ChannelMeter
{
public:
    explicit ChannelMeter(const EngineConfig& config);

    ChannelReport measure(const Engine& engine);

private:
    Doppler measure_doppler(const Engine& engine);
    /// Fits the known symbols at the run's start closely.
    PerAntenna<double> measure_noise(const Engine& engine, double spread);

    IciOperator d_ici;
    ChannelEstimator d_estimator;
    DopplerLearner d_doppler;
    NoiseLearner d_noise;
    PerAntenna<SoftChannel> d_channels;
    std::vector<AntennaRun> d_runs;
};

} // namespace gr::fastfade
