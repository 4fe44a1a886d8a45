// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <functional>
#include <variant>
#include <vector>

namespace gr::fastfade {

// A path's gain is a function of the distance travelled, u, in wavelengths. That is also time in
// cycles of the maximum Doppler shift, so the speed can change without a jump in the gain.

/// gain(u) = sum_i amplitudes[i] exp(2j pi shifts[i] u)
struct Sinusoids {
    std::vector<double> shifts; ///< as shares of the maximum Doppler shift
    std::vector<std::complex<double>> amplitudes;
};

/// gain[n] = sum_i coefficients[i] gain[n-1-i] + white noise, at u = n step.
struct Autoregression {
    std::vector<double> coefficients;
    std::vector<std::complex<double>> past; ///< the first state, latest first
    double drive_variance = 0;
    double step = 0;
};

/// A line of sight to base stations beside a railway (3GPP TS 36.101, B.3). In wavelengths.
struct TrainPass {
    double amplitude = 1;
    double station_spacing = 0;
    double track_distance = 0;
    /// The way travelled before the first sample. At 0 the train is midway between two stations,
    /// or, where several send, at station 0.
    double start = 0;
    /// How many of the nearest send at once (B.3A). Each is then a path, whose delay moves, and
    /// whose share of the power goes by the inverse square of its range.
    int stations = 1;
    int station = 0; ///< this path is from stations `station`, `station + stations`, ... in turn
    double samples_per_wavelength = 0; ///< the sample rate over the carrier frequency
};

/// A gain that is given at u = n step, from n = -1 on, and is joined by cubics.
struct SampledGain {
    /// Writes `count` gains from n = `first` on. The same n may be asked for again.
    std::function<void(int64_t first, int count, std::complex<float>* gains)> read;
    double step = 0;
};

struct FadingPath {
    double delay_samples = 0;
    std::variant<Sinusoids, Autoregression, TrainPass, SampledGain> gain;
};

/// What a band and a radio add to a simulated channel. Frequencies are in cycles per sample.
struct ChannelFaults {
    /// A tone, or with a bandwidth Gaussian noise.
    struct Narrowband {
        double frequency = 0;
        double bandwidth = 0;
        double drift = 0; ///< of the frequency, per sample
        double power = 0;
    };
    /// Bursts of Gaussian noise, at random times.
    struct Impulses {
        double rate = 0; ///< per sample
        int samples = 1;
        double power = 0; ///< while one lasts
    };
    /// The receiver's gain goes from 1 to `gain` and back, and stays at each for `samples`.
    struct GainSteps {
        double gain = 1;
        int64_t samples = 1;
    };

    std::vector<Narrowband> interferers;
    Impulses impulses;
    GainSteps gain_steps;
    std::complex<double> q_gain = 1; ///< IQ imbalance: y = Re(x) + j q_gain Im(x)
};

/// What may change while a simulated channel runs.
struct ChannelConditions {
    double doppler = 0;          ///< the maximum shift, in cycles per sample
    double carrier_offset = 0;   ///< cycles per sample
    double clock_offset_ppm = 0; ///< positive where the transmitter's clock is the faster
    double noise_variance = 0;   ///< per sample
    ChannelFaults faults = {};

    /// Throws std::invalid_argument, naming the field and its allowed values.
    void validate() const;
};

struct ChannelSettings {
    std::vector<FadingPath> paths;
    ChannelConditions conditions;
    uint64_t seed = 0; ///< of the noise, and of what drives an Autoregression
    /// The antennas of one seed each have their own noise, and hear the same interference, each
    /// source of it from a direction of its own.
    int antenna = 0;
};

} // namespace gr::fastfade
