// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/estimate/carrier_tracker.h"

#include <algorithm>

namespace gr::fastfade {
namespace {

class LmsTracker : public CarrierTracker
{
public:
    explicit LmsTracker(double step_size) : d_step_size(step_size) {}

    void restart() override { d_gain = 0; }
    cf64 predict() override { return d_gain; }
    cf64 update(cf64 symbol, cf64 received, bool /*training*/) override
    {
        // A strong symbol would overshoot, and in the end diverge.
        const double step = std::min(d_step_size, 1 / std::norm(symbol));
        return d_gain += step * (received - d_gain * symbol) * std::conj(symbol);
    }

private:
    double d_step_size;
    cf64 d_gain;
};

class RlsTracker : public CarrierTracker
{
public:
    explicit RlsTracker(double forgetting) : d_forgetting(forgetting) {}

    void restart() override
    {
        d_gain = 0;
        d_energy = 0;
    }
    cf64 predict() override { return d_gain; }
    cf64 update(cf64 symbol, cf64 received, bool /*training*/) override
    {
        d_energy = d_forgetting * d_energy + std::norm(symbol);
        return d_gain += (received - d_gain * symbol) * std::conj(symbol) / d_energy;
    }

private:
    double d_forgetting;
    cf64 d_gain;
    double d_energy = 0; ///< 1 / P of the usual recursion
};

} // namespace

std::unique_ptr<CarrierTracker> make_lms_tracker(double step_size)
{
    return std::make_unique<LmsTracker>(step_size);
}

std::unique_ptr<CarrierTracker> make_rls_tracker(double forgetting)
{
    return std::make_unique<RlsTracker>(forgetting);
}

} // namespace gr::fastfade
