// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/learn/doppler_learner.h"

#include "dsp/elementwise.h"

#include <cmath>
#include <numbers>

namespace gr::fastfade {
namespace {

constexpr double two_pi = 2 * std::numbers::pi;
/// J0 has no later extreme this large, so a correlation above it cannot be an alias.
constexpr float surely_slow = 0.55F;

/// The x up to the first minimum at which J0(x) is `value`, within 2%.
double inverse_j0(double value)
{
    const double fall = 1 - std::clamp(value, -0.4, 1.0);
    return 2 * std::sqrt(fall) * (1 + 0.14 * fall + 0.065 * std::pow(fall, 4));
}

/// Rises with the spread: the mean of q (q + 1) over the terms, by power.
template <typename Power>
double mean_degree(int terms, Power power)
{
    double sum = 0;
    double weighted = 0;
    for (int q = 0; q < terms; ++q) {
        sum += power(q);
        weighted += q * (q + 1) * power(q);
    }
    return sum > 0 ? weighted / sum : 0;
}

} // namespace

double jakes_spread(double correlation)
{
    return inverse_j0(correlation) / two_pi;
}

Doppler DopplerLearner::learn(const ModeObservation& observation, int first, int end,
                              const ModeBasis& basis, std::span<const float> powers, double spread,
                              MotionTable& motions)
{
    constexpr float clear_of_noise = 30;
    const int symbols = end - first;
    if (symbols < 2)
        return {0, spread};
    const Elementwise& row = elementwise();
    const int segments = basis.segments().count;
    const int terms = std::min(observation.terms(), 3);
    d_symbols = symbols;

    float precision = 0;
    for (int n = 0; n < symbols; ++n)
        precision +=
            observation.precision(terms - 1, first + n, segments / 2) / static_cast<float>(symbols);
    d_weights.assign(padded(basis.room()), 0.0F);
    double noise_gain = 0;
    for (int mode = 0; mode < basis.modes(); ++mode) {
        const float snr = powers[mode] * precision;
        const float weight = snr / ((snr + 1) * (snr + clear_of_noise));
        noise_gain += weight;
        for (int segment = 0; segment < segments; ++segment)
            d_weights[segment * basis.modes() + mode] = std::sqrt(weight);
    }

    d_energy.assign(1, 0.0);
    for (int q = 0; q < terms; ++q) {
        Plane<cf32>& coefficients = d_coefficients[q];
        coefficients.reshape(symbols, basis.room());
        d_noise[q] = 0;
        for (int n = 0; n < symbols; ++n) {
            row.weigh(observation.coefficients()[q][first + n], d_weights.data(), coefficients[n],
                      coefficients.stride());
            double noise = 0;
            for (int segment = 0; segment < segments; ++segment)
                noise += noise_gain / observation.precision(q, first + n, segment);
            const double energy = row.energy(coefficients[n], coefficients.stride());
            if (q == 0) // a symbol with nothing known in it adds neither signal nor noise
                d_energy.push_back(d_energy.back() + std::max(energy - noise, 0.3 * energy));
            d_noise[q] += std::min(noise, 2 * energy);
        }
    }
    if (!(d_energy.back() > 0))
        return {0, spread};

    const cf32 first_lag = correlation(1);
    if ((d_is_centred ? first_lag.real() : std::abs(first_lag)) > surely_slow)
        return from_lags(first_lag);
    if (terms > 1)
        return from_terms(terms, spread, motions);
    // The lag alone gives the centre only up to half a cycle: take the one nearest zero.
    const double centre = first_lag.real() > 0.2F || (!d_is_centred && std::abs(first_lag) > 0.25F)
                              ? std::arg(first_lag * first_lag) / (2 * two_pi)
                              : 0;
    return {centre, jakes_spread((first_lag * phasor(-centre)).real())};
}

cf32 DopplerLearner::correlation(int lag) const
{
    const Plane<cf32>& first = d_coefficients[0];
    const double energy =
        std::sqrt(d_energy[d_symbols - lag] * (d_energy[d_symbols] - d_energy[lag]));
    return elementwise().dot(first[0], first[lag], (d_symbols - lag) * first.stride()) /
           static_cast<float>(energy + 1e-20);
}

Doppler DopplerLearner::from_lags(cf32 first_lag) const
{
    // Longer lags are held against the first, so that an error in the noise cancels.
    const double first = std::abs(first_lag);
    double centre = std::arg(first_lag) / two_pi;
    double turn = first < 0.9 || d_symbols < 4 ? inverse_j0(first) : 0; // radians per symbol
    for (int lag = 2; 2 * lag <= d_symbols && lag <= 64 && turn * lag < 1.8; lag *= 2) {
        const cf32 value = correlation(lag) * phasor(-centre * lag);
        const double seen = inverse_j0(std::abs(value) / first) / std::sqrt(lag * lag - 1.0);
        // A fast, weak path shows at short lags, and so does noise.
        turn = first < 0.9 ? seen : std::max(seen, 0.6 * turn);
        if (std::abs(value) > surely_slow)
            centre += std::arg(value) / (two_pi * lag);
    }
    return {centre, turn / two_pi};
}

Doppler DopplerLearner::from_terms(int terms, double spread, MotionTable& motions) const
{
    const Elementwise& row = elementwise();
    const auto count = static_cast<int>(d_coefficients[0].size());
    std::array<double, max_terms> power{};
    for (int q = 0; q < terms; ++q)
        power[q] = std::max(0.0, row.energy(d_coefficients[q].data(), count) - d_noise[q]);

    const double degree = mean_degree(terms, [&](int q) { return power[q]; });
    const auto degree_at = [&](double candidate) {
        const Motion& motion = motions.at(candidate);
        return mean_degree(terms, [&](int q) { return motion.variance(q); });
    };
    const double least = jakes_spread(surely_slow);
    const double most = std::min(1.6 * std::max(spread, least), MotionTable::most_spread);
    spread = std::max(spread, least);
    while (spread > least && degree_at(spread) > degree)
        spread /= MotionTable::step;
    while (spread < most && degree_at(spread) < degree)
        spread *= MotionTable::step;

    // A tone of f cycles per FFT window has c1 = j f (2 pi / sqrt(12)) c0, to first order.
    const double slope = row.dot(d_coefficients[0].data(), d_coefficients[1].data(), count).imag();
    const double centre = slope / (power[0] + power[1] + 1e-20) * std::sqrt(12.0) / two_pi;
    return {centre / motions.window_share(), spread};
}

} // namespace gr::fastfade
