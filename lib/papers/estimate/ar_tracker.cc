// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/dense.h"
#include "papers/estimate/carrier_tracker.h"

#include <algorithm>

namespace gr::fastfade {
namespace {

/// A Kalman or an H-infinity filter with scalar observations.
struct ScalarFilter {
    struct Step {
        cf64 innovation;
        double variance; ///< of the innovation
        cf64 first_gain;
    };

    /// A state of zero, with the identity as its covariance.
    void restart(int order)
    {
        state.assign(order, 0.0);
        spread.resize(order);
        covariance.reset(order, order);
        for (int i = 0; i < order; ++i)
            covariance[i][i] = 1;
    }

    /// value = row . state + noise. The H-infinity filter bounds the error of row . state too, so
    /// with b = row its M = inv(I - b^H b P / gamma^2 + b^H b P / R) is a change of rank one:
    /// Kalman's, with the observation's weight scaled by 1 - R / gamma^2.
    Step observe(std::span<const cf64> row, cf64 value, double noise_variance, double gamma)
    {
        constexpr double least_weight = 0.5; // below it the gain can pass 2, and errors grow
        const double weight = std::max(1 - noise_variance / (gamma * gamma), least_weight);
        const auto order = static_cast<int>(state.size());
        const auto length = static_cast<int>(row.size());
        for (int i = 0; i < order; ++i)
            spread[i] = dense::dot_conj(covariance[i], row.data(), length);
        const double uncertainty =
            std::max(dense::dot(row.data(), spread.data(), length).real(), 0.0);
        const double scale = 1 / (noise_variance + weight * uncertainty);
        const cf64 innovation = value - dense::dot(row.data(), state.data(), length);
        for (int i = 0; i < order; ++i) {
            state[i] += scale * spread[i] * innovation;
            for (int j = 0; j < i; ++j) {
                covariance[i][j] -= scale * weight * spread[i] * std::conj(spread[j]);
                covariance[j][i] = std::conj(covariance[i][j]);
            }
            covariance[i][i] -= scale * weight * std::norm(spread[i]);
        }
        return {innovation, uncertainty + noise_variance, scale * spread[0]};
    }

    std::vector<cf64> state;
    DenseMatrix covariance;
    std::vector<cf64> spread; ///< covariance times the row's conjugate
};

void shift_in(std::vector<cf64>& history, cf64 newest)
{
    std::shift_right(history.begin(), history.end(), 1);
    history.front() = newest;
}

/// One filter follows the last gains, and a second learns the AR parameters that the first uses.
class ArTracker final : public CarrierTracker
{
public:
    explicit ArTracker(ArTrackerOptions options)
        : d_options(std::move(options)), d_order(d_options.dynamics.order), d_row(d_order)
    {
        restart();
    }

    void restart() override
    {
        d_gains.restart(d_order);
        d_model.restart(d_order);
        d_model.state[0] = d_options.starts_still ? 1 : 0;
        d_past.assign(d_order, 0.0);
        d_newest = 0;
        d_driving_variance = 1;
        if (d_options.source == ArSource::yule_walker) {
            d_model.state = d_options.dynamics.transition;
            d_driving_variance = d_options.dynamics.process_noise[0].real();
            std::ranges::copy(d_options.dynamics.covariance, d_gains.covariance[0]);
        }
    }

    cf64 predict() override
    {
        const std::vector<cf64>& theta = d_model.state;
        DenseMatrix& covariance = d_gains.covariance;
        if (d_options.source == ArSource::serial)
            shift_in(d_past, d_newest);
        else
            d_past = d_gains.state;

        for (int j = 0; j < d_order; ++j)
            d_row[j] = dense::dot_conj(theta.data(), covariance[j], d_order);
        d_carried_variance = dense::dot_conj(d_row.data(), theta.data(), d_order).real();
        for (int i = d_order - 1; i > 0; --i)
            std::copy_n(covariance[i - 1], d_order - 1, covariance[i] + 1);
        for (int j = 1; j < d_order; ++j) {
            covariance[0][j] = d_row[j - 1];
            covariance[j][0] = std::conj(d_row[j - 1]);
        }
        covariance[0][0] = d_carried_variance + d_driving_variance;

        d_newest = dense::dot(theta.data(), d_gains.state.data(), d_order);
        shift_in(d_gains.state, d_newest);
        return d_newest;
    }

    cf64 update(cf64 symbol, cf64 received, bool training) override
    {
        const cf64 one = 1;
        d_newest = received / symbol;
        const ScalarFilter::Step step = d_gains.observe(
            {&one, 1}, d_newest, d_options.noise_variance / std::norm(symbol), d_options.gamma);
        if (training && d_options.source != ArSource::yule_walker)
            learn(step);
        return d_gains.state[0];
    }

    std::span<const cf64> ar_parameters() const override { return d_model.state; }

private:
    void learn(const ScalarFilter::Step& step)
    {
        constexpr double least_variance = 1e-8;
        if (d_options.source == ArSource::serial)
            d_model.observe(d_past, d_newest, step.variance, d_options.gamma);
        else
            d_model.observe(d_past, d_gains.state[0],
                            std::max(std::norm(step.first_gain) * step.variance, least_variance),
                            d_options.gamma);
        const double sample = d_gains.covariance[0][0].real() - d_carried_variance +
                              std::norm(step.first_gain * step.innovation);
        d_driving_variance = std::max(d_options.forgetting * d_driving_variance +
                                          (1 - d_options.forgetting) * sample,
                                      least_variance);
    }

    ArTrackerOptions d_options;
    int d_order;
    ScalarFilter d_gains;
    ScalarFilter d_model;
    std::vector<cf64> d_past; ///< what the second filter regresses on
    std::vector<cf64> d_row;
    cf64 d_newest;                 ///< y / d, or the prediction where there was none
    double d_carried_variance = 0; ///< the prediction's, less the driving noise
    double d_driving_variance = 1;
};

} // namespace

std::unique_ptr<CarrierTracker> make_ar_tracker(const ArTrackerOptions& options)
{
    return std::make_unique<ArTracker>(options);
}

} // namespace gr::fastfade
