// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/follow/offset_tracker.h"

#include <utility>

namespace gr::fastfade {
namespace {

/// Of its cycle: an error that is nearer to none than to half of one.
constexpr double clear_cycles = 0.2;
/// Noise passes this once in 16,000 frames.
constexpr double surprising_deviations = 4;
/// Of the newest frame in a running mean.
constexpr double newest_share = 0.15;

} // namespace

void OffsetTracker::start(const Placement& placement, double carrier_error, double clock_error)
{
    *this = OffsetTracker(*d_plan);
    d_placement = placement;
    d_offset = placement.carrier_offset;
    d_covariance.offset = squared(carrier_error);
    d_clock = {placement.clock_offset, squared(clock_error)};
}

double OffsetTracker::innovation(const MeasuredOffsets& turn) const
{
    return std::remainder(turn.carrier.value - d_offset - d_drift * turn.time, 1 / turn.lag);
}

bool OffsetTracker::take_prefix_turn(const MeasuredOffsets& turn)
{
    // A few paths over a few symbols may well be more coherent than Jakes' mean.
    constexpr double lasting_coherence = 0.6;
    d_prefix_coherence =
        std::lerp(d_prefix_coherence, turn.coherence, d_is_following ? newest_share : 1);
    const bool has_true_sign =
        d_prefix_coherence > (d_is_following ? lasting_coherence : true_sign_coherence);
    if (!turn.carrier.is_known() ||
        (!has_true_sign && std::abs(innovation(turn)) * turn.lag > clear_cycles))
        return false;
    // Where the Doppler spectrum is lopsided, the two lags need not agree to less than this.
    if (take_turn(turn, d_known_lag > 0 ? clear_cycles / d_known_lag : 0, d_prefix_record) &&
        d_known_lag > 0)
        ++d_disputes;
    return true;
}

bool OffsetTracker::take_known_turn(const MeasuredOffsets& turn)
{
    // One dispute is a step or a false lock. More are paths whose shifts the long lag aliases.
    constexpr double most_disputes = 1.5;
    constexpr double remembered = 0.997; // for each frame
    d_disputes *= remembered;
    const bool is_clear = d_disputes < most_disputes && turn.coherence >= true_sign_coherence &&
                          carrier_error() * turn.lag <= clear_cycles &&
                          std::abs(innovation(turn)) * turn.lag <= 2 * clear_cycles;
    d_known_lag = is_clear ? turn.lag : 0;
    if (is_clear)
        take_turn(turn, 0, d_known_record);
    return is_clear;
}

/// Returns whether the measurements contradict the filter, by more than the tolerance.
bool OffsetTracker::take_turn(const MeasuredOffsets& turn, double tolerance, Record& record)
{
    constexpr double least_jitter = 4e-3;  // in carriers: less is the channel's own turning
    constexpr double most_jitter_step = 9; // times the variance, so that a step is not taken for it
    const double miss = innovation(turn);
    double variance = turn.carrier.variance;
    bool contradicts = false;
    if (d_is_following) {
        variance = std::max(variance + squared(least_jitter / d_plan->fft_len()), record.jitter);
        const double value = d_offset + d_drift * turn.time + miss;
        const double change = value - std::exchange(record.last, value);
        const double bend = change - std::exchange(record.last_change, change);
        if (++record.count > 2)
            record.jitter =
                std::lerp(record.jitter, std::min(squared(bend) / 6, most_jitter_step * variance),
                          newest_share);

        const double weight = 1 / (variance + d_covariance.offset);
        record.bias = (1 - newest_share) * record.bias + weight * miss;
        record.weight = (1 - newest_share) * record.weight + weight;
        record.weight_squares = squared(1 - newest_share) * record.weight_squares + weight;
        const bool is_step = squared(miss) * weight > squared(surprising_deviations);
        const double error = is_step ? miss : record.bias / record.weight;
        contradicts = std::abs(error) > tolerance &&
                      (is_step || squared(record.bias) >
                                      squared(surprising_deviations) * record.weight_squares);
        if (contradicts) {
            // As far as one frame can tell, half of it may be a drift.
            d_covariance.offset += squared(error);
            d_covariance.drift += squared(error / 2 / static_cast<double>(d_plan->frame_len()));
            record.bias = record.weight = record.weight_squares = 0;
        }
    }
    update(miss, variance, turn.time);
    take_clock(turn.clock);
    return contradicts;
}

void OffsetTracker::take_carrier(Measured offset, double time)
{
    if (offset.is_known())
        update(offset.value - d_offset - d_drift * time, offset.variance, time);
}

void OffsetTracker::update(double innovation, double variance, double time)
{
    auto& [offset, cross, drift] = d_covariance;
    const double with_offset = offset + cross * time;
    const double with_drift = cross + drift * time;
    const double total = with_offset + with_drift * time + variance;
    d_offset += with_offset / total * innovation;
    d_drift += with_drift / total * innovation;
    offset = std::max(offset - with_offset * with_offset / total, 0.0);
    cross -= with_offset * with_drift / total;
    drift = std::max(drift - with_drift * with_drift / total, 0.0);
    steer();
}

/// A drift that may be none is left out.
void OffsetTracker::steer()
{
    constexpr double clear_deviations = 2;
    const bool drifts = squared(d_drift) > squared(clear_deviations) * d_covariance.drift;
    d_placement.carrier_drift = drifts ? d_drift : 0;
    d_placement.carrier_offset =
        d_offset + (drifts ? 0 : d_drift * static_cast<double>(d_plan->frame_len()) / 2);
}

void OffsetTracker::take_clock(Measured offset)
{
    // A path that fades as another rises looks like a drift. What is far out counts for less.
    if (d_is_following)
        offset.variance = std::max(offset.variance,
                                   squared((offset.value - d_clock.value) / 2) - d_clock.variance);
    d_clock.update(offset);
    d_clock.value =
        std::clamp(d_clock.value, -d_plan->most_clock_offset(), d_plan->most_clock_offset());
    d_placement.clock_offset = d_clock.value;
}

void OffsetTracker::move(double samples)
{
    d_placement = d_placement.later_by(samples);
    d_placement.moved += samples;
    d_placement.first_delay -= samples;
}

void OffsetTracker::advance(int frames)
{
    // For each symbol: a mast passes in some thousand symbols, and a crystal warms up in millions.
    constexpr double carrier_wander = 5e-4; // in carriers
    constexpr double drift_wander = 1e-5;   // in carriers per symbol
    constexpr double usual_drift = 5e-4;
    constexpr double clock_wander = 7e-5; // of the most that is searched

    const double rows = std::abs(frames) * d_plan->rows();
    const double time = d_placement.elapsed(frames * d_plan->frame_len());
    const double carrier = 1.0 / d_plan->fft_len();
    const double carrier_per_symbol = carrier / d_plan->symbol_len();
    auto& [offset, cross, drift] = d_covariance;
    if (!std::exchange(d_is_following, true))
        drift = squared(usual_drift * carrier_per_symbol);
    offset += time * (2 * cross + time * drift) + rows * squared(carrier_wander * carrier);
    cross += time * drift;
    drift += rows * squared(drift_wander * carrier_per_symbol);
    d_clock.variance += rows * squared(clock_wander * d_plan->most_clock_offset());

    d_placement = d_plan->frames_later(d_placement, frames);
    d_offset += d_drift * time;
    steer();
}

} // namespace gr::fastfade
