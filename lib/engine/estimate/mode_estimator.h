// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/estimate/mode_observation.h"
#include "engine/estimate/mode_smoother.h"

namespace gr::fastfade {

/// How far conjugate gradients go.
struct Descent {
    int steps;
    double least_gain = 0; ///< a step that promises less log-likelihood is not taken
};

/// Estimates the channel of a run in a basis of modes that are taken to fade independently.
///
/// The Kalman smoothers treat the modes' observations as independent too, which they nearly are.
/// Conjugate gradients on the exact normal equations, with those smoothers as the preconditioner,
/// remove the difference. The cost is linear in the modes, where one joint filter's is cubic.
class ModeEstimator
{
public:
    /// Sets the run's channel to `terms` terms, with their errors and the residual.
    void estimate(const ModeObservation& observation, const FadingModel& model, int terms,
                  Descent descent, IciOperator& ici, const AntennaRun& run);

    /// How well the model explains the observation, in nats, up to a constant.
    double likelihood(const ModeObservation& observation, const FadingModel& model,
                      const RunShape& shape, int symbols);

    /// For tracking symbol by symbol, from symbol 0: predicts a symbol's one-term channel and sets
    /// its error; makes that prediction the run's channel; and takes in its observation.
    void predict(const FadingModel& model, int symbol, const AntennaRun& run);
    void expand_prediction(int symbol, const AntennaRun& run);
    void update(int symbol, const ModeObservation& observation);

private:
    void configure(const FadingModel& model, const RunShape& shape);
    void spread_precisions(const ModeObservation& observation, int term, int symbol, float* out);
    void take_precisions(const ModeObservation& observation, int symbols);
    void expand(const Terms<cf32>& coefficients, int first, int end, Terms<cf32>& responses);
    void project_weighted(const ModeObservation& observation, const Plane<cf32>& cells,
                          IciOperator& ici, const AntennaRun& run, Terms<cf32>& out);
    void descend(const ModeObservation& observation, int terms, Descent descent, IciOperator& ici,
                 const AntennaRun& run);
    void record_errors(int observed, const AntennaRun& run);

    const ModeBasis* d_basis = nullptr; ///< of the model that is being worked with
    ModeSmoother d_smoother;
    std::vector<float> d_powers;
    std::vector<const ArModel*> d_ar_models;

    Terms<float> d_precisions; ///< D, by mode
    Terms<float> d_errors;
    Terms<cf32> d_coefficients;
    Terms<cf32> d_gradient;
    Terms<cf32> d_smoothed;  ///< the preconditioned gradient
    Terms<cf32> d_direction; ///< p
    Terms<cf32> d_penalty;   ///< the prior's precision matrix times p
    Terms<cf32> d_responses;
    Plane<cf32> d_image; ///< K p
    Plane<cf32> d_weighted;
};

/// residual = received - channel * mean, for symbols `first` up to `end`.
void update_residual(const AntennaRun& run, IciOperator& ici, int first, int end);

} // namespace gr::fastfade
