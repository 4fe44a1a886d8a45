// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/follow/phase_turn.h"
#include "frontend/frame_plan.h"

namespace gr::fastfade {

/// Kalman filters for a signal's carrier offset, its drift, and its clock offset.
///
/// Timing and phase run on smoothly, and only their rates are steered, so that the engine sees one
/// unbroken channel. Measurements that keep contradicting the filter make it start afresh from
/// them: that follows a step, finds a drift, and leaves a false lock.
class OffsetTracker
{
public:
    explicit OffsetTracker(const FramePlan& plan) : d_plan(&plan) {}

    /// \param carrier_error, clock_error the standard deviations of the placement's offsets
    void start(const Placement& placement, double carrier_error, double clock_error);
    const Placement& placement() const { return d_placement; }
    double carrier_error() const { return std::sqrt(d_covariance.offset); }
    double clock_error() const { return std::sqrt(d_clock.variance); }

    /// Each returns whether the measurement was of use. One over a longer lag is more exact, but
    /// only once it is clear which of its cycles is meant.
    bool take_prefix_turn(const MeasuredOffsets& turn);
    bool take_known_turn(const MeasuredOffsets& turn);
    void take_carrier(Measured offset, double time);
    void take_clock(Measured offset);

    /// Moves the windows by so many samples.
    void move(double samples);
    void set_first_delay(double samples) { d_placement.first_delay = samples; }
    void set_cables(const std::array<CableDelay, max_antennas>& cables)
    {
        d_placement.cables = cables;
    }
    /// Goes on by so many frames, or back. The offsets may have changed meanwhile.
    void advance(int frames);

private:
    /// How one kind of measurement has fared against the filter.
    struct Record {
        double last = 0; ///< its value
        double last_change = 0;
        int count = 0;
        double jitter = 0; ///< the variance that its second differences show, as from fading
        double bias = 0;   ///< sums of its innovations and of 1, over their variance
        double weight = 0;
        double weight_squares = 0;
    };

    double innovation(const MeasuredOffsets& turn) const;
    bool take_turn(const MeasuredOffsets& turn, double tolerance, Record& record);
    void update(double innovation, double variance, double time);
    void steer();

    const FramePlan* d_plan;
    Placement d_placement;
    double d_offset = 0; ///< at the placement's start
    double d_drift = 0;
    struct {
        double offset = 0;
        double cross = 0;
        double drift = 0;
    } d_covariance;
    Measured d_clock;
    bool d_is_following = false;
    double d_prefix_coherence = 0; ///< a running mean
    double d_known_lag = 0;        ///< of the last known turn that was of use, or 0
    double d_disputes = 0;         ///< how often the prefixes have lately overruled the known cells
    Record d_prefix_record;
    Record d_known_record;
};

/// Jakes' correlation never falls below -0.41, so above this a turn is not half a cycle off.
constexpr double true_sign_coherence = 0.45;

} // namespace gr::fastfade
