// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/path_gain.h"

#include "channel/kernels.h"
#include "channel/railway.h"
#include "dsp/basis.h"
#include "dsp/require.h"

#include <cmath>
#include <numbers>
#include <numeric>

namespace gr::fastfade {
namespace {

/// A cubic through knots this close misses a tone at the maximum shift by less than -89 dB.
constexpr double knots_per_cycle = 32;

cf64 turn(double cycles)
{
    return std::polar(1.0, 2 * std::numbers::pi * cycles);
}

class SinusoidKnots
{
public:
    explicit SinusoidKnots(const Sinusoids& sum)
        : d_tones(static_cast<int>(sum.shifts.size()), PathGain::batch_len),
          d_weights(sum.shifts.size())
    {
        require(sum.shifts.size() == sum.amplitudes.size(),
                "a path needs one amplitude for each of its ", sum.shifts.size(), " shifts, not ",
                sum.amplitudes.size());
        for (int i = 0; i < d_tones.rows(); ++i) {
            require_range("a sinusoid's shift", sum.shifts[i], -2.0, 2.0);
            const cf64 step = turn(sum.shifts[i] / knots_per_cycle);
            cf64 tone = 1;
            for (int k = 0; k < PathGain::batch_len; ++k, tone *= step)
                d_tones[i][k] = cf32(tone);
            d_steps.push_back(tone);
            d_phasors.push_back(sum.amplitudes[i] * std::conj(step)); // the first knot is at -1
        }
    }

    void operator()(PathGain::Batch& knots)
    {
        for (size_t i = 0; i < d_phasors.size(); ++i) {
            d_weights[i] = cf32(d_phasors[i]);
            d_phasors[i] *= d_steps[i];
        }
        channel_kernels::combine_rows(d_tones, d_weights.data(), knots.data());
    }

private:
    Plane<cf32> d_tones; ///< each sinusoid over one batch
    std::vector<cf32> d_weights;
    std::vector<cf64> d_phasors;
    std::vector<cf64> d_steps;
};

class AutoregressionKnots
{
public:
    AutoregressionKnots(Autoregression model, NoiseSource drive)
        : d_model(std::move(model)), d_drive(std::move(drive))
    {
        require(!d_model.past.empty() && d_model.past.size() == d_model.coefficients.size(),
                "an autoregression needs as many past gains as coefficients, at least 1");
        require_range("an autoregression's step", d_model.step, 1e-3, 0.5);
        require_range("an autoregression's drive_variance", d_model.drive_variance, 0.0, 1e30);
    }

    void operator()(PathGain::Batch& knots)
    {
        std::vector<cf64>& past = d_model.past;
        d_drive.fill(knots);
        for (cf32& knot : knots) {
            const cf64 gain =
                std::inner_product(past.begin(), past.end(), d_model.coefficients.begin(),
                                   cf64(knot) * std::sqrt(d_model.drive_variance));
            std::shift_right(past.begin(), past.end(), 1);
            past.front() = gain;
            knot = cf32(gain);
        }
    }

private:
    Autoregression d_model;
    NoiseSource d_drive;
};

class TrainKnots
{
public:
    explicit TrainKnots(const TrainPass& pass) : d_pass(pass) { validate(pass); }

    void operator()(PathGain::Batch& knots)
    {
        for (cf32& knot : knots)
            knot = cf32(train_gain(d_pass, d_knot++ / knots_per_cycle));
    }

private:
    TrainPass d_pass;
    double d_knot = -1;
};

class SampledKnots
{
public:
    explicit SampledKnots(SampledGain gain) : d_gain(std::move(gain))
    {
        require(d_gain.read != nullptr, "a sampled gain needs a function to read it");
        require_range("a sampled gain's step", d_gain.step, 1e-12, 0.5);
    }

    void operator()(PathGain::Batch& knots)
    {
        d_gain.read(d_knot, PathGain::batch_len, knots.data());
        d_knot += PathGain::batch_len;
    }

private:
    SampledGain d_gain;
    int64_t d_knot = -1;
};

} // namespace

PathGain::PathGain(const FadingPath& path, const NoiseSource& drive)
    : d_knots_per_cycle(knots_per_cycle)
{
    if (const auto* sum = std::get_if<Sinusoids>(&path.gain)) {
        d_next_batch = SinusoidKnots(*sum);
    } else if (const auto* model = std::get_if<Autoregression>(&path.gain)) {
        d_next_batch = AutoregressionKnots(*model, drive);
        d_knots_per_cycle = 1 / model->step;
    } else if (const auto* sampled = std::get_if<SampledGain>(&path.gain)) {
        d_next_batch = SampledKnots(*sampled);
        d_knots_per_cycle = 1 / sampled->step;
    } else {
        d_next_batch = TrainKnots(std::get<TrainPass>(path.gain));
    }
    for (size_t k = 0; k < d_knots.size(); ++k)
        next_knot();
}

void PathGain::next_knot()
{
    if (d_used == batch_len) {
        d_next_batch(d_batch);
        d_used = 0;
    }
    d_knots = {d_knots[1], d_knots[2], d_knots[3], d_batch[d_used++]};
}

void PathGain::generate(double doppler, int count, cf32* out)
{
    const double step = doppler * d_knots_per_cycle;
    const double samples_per_knot = 1 / std::max(step, 1e-30);
    for (int done = 0; done < count;) {
        while (d_position >= 1) {
            next_knot();
            d_position -= 1;
        }
        const double to_knot = (1 - d_position) * samples_per_knot;
        const int run = to_knot < count - done ? static_cast<int>(to_knot) + 1 : count - done;
        channel_kernels::interpolate(d_knots, static_cast<float>(d_position),
                                     static_cast<float>(step), run, out + done);
        d_position += run * step;
        done += run;
    }
}

} // namespace gr::fastfade
