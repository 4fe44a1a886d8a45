// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/dynamics.h"

#include <memory>
#include <span>

namespace gr::fastfade {

/// Follows the gain h of one carrier, which has unit power, from y = h d + noise.
class CarrierTracker
{
public:
    virtual ~CarrierTracker() = default;

    virtual void restart() = 0;
    /// Moves on by one symbol, and returns the gain that it expects.
    virtual cf64 predict() = 0;
    /// Returns the gain now that y is in.
    /// \param training whether d is known, and not a decision; only then is a model learnt
    virtual cf64 update(cf64 symbol, cf64 received, bool training) = 0;
    /// theta of h[n] = theta[0] h[n-1] + theta[1] h[n-2] + ...; empty where there is no model.
    virtual std::span<const cf64> ar_parameters() const { return {}; }
};

/// Where the AR parameters come from.
enum class ArSource : uint8_t {
    yule_walker, ///< the prior's Doppler spectrum
    serial,      ///< a second filter, on the noisy y / d
    cross,       ///< a second filter, on the first one's estimates
};

struct ArTrackerOptions {
    ArSource source;
    Dynamics dynamics; ///< of one coefficient; only its order counts where the model is learnt
    double noise_variance;
    double gamma;      ///< the H-infinity filter's attenuation level; infinity gives Kalman's
    double forgetting; ///< of the driving noise's variance
    /// Whether a learnt model starts as "the gain stays", not as zero. Pilots come too seldom to
    /// learn from zero, which forgets the gain between them.
    bool starts_still;
};

std::unique_ptr<CarrierTracker> make_ar_tracker(const ArTrackerOptions& options);
std::unique_ptr<CarrierTracker> make_lms_tracker(double step_size);
std::unique_ptr<CarrierTracker> make_rls_tracker(double forgetting);

} // namespace gr::fastfade
