// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "papers/model/path_model.h"

#include <memory>

namespace gr::fastfade {

/// Estimates the channel symbol by symbol, with no help from a detector.
class SymbolEstimator
{
public:
    explicit SymbolEstimator(PathModel model) : d_model(std::move(model)) {}
    virtual ~SymbolEstimator() = default;

    /// \param sent the symbol's cells, padded, where they are known and uses_sent(); else null
    virtual void update(const SymbolLayout& layout, const cf32* received, const cf32* sent) = 0;
    virtual void restart() {}
    virtual bool uses_sent() const { return false; }

    /// Empty where the estimator knows nothing of paths.
    virtual std::span<const cf64> path_coefficients() const = 0;
    virtual void write(BemChannel& channel) { d_model.synthesise(path_coefficients(), channel); }
    /// Complex multiplications and additions in the last update from pilots; 0 where not counted.
    virtual double operations() const { return 0; }

    PathModel& model() { return d_model; }

private:
    PathModel d_model;
};

struct PilotFilterOptions {
    int ar_order;
    int observation_len; ///< as in observed_columns()
    bool with_ici;       ///< whether the data's ICI counts as noise
};

/// One Kalman filter for all paths, with a vector of pilots as its observation: VSVO, and the
/// first step of Zhang et al. Without `memory` it is the LMMSE estimate from each symbol alone.
std::unique_ptr<SymbolEstimator> make_vector_estimator(PathModel model, PilotFilterOptions options,
                                                       bool memory);

/// VSVO as Muralidhar and Sreedhar cost it: the same estimate, at a cost that grows with the cube
/// of the number of pilots.
std::unique_ptr<SymbolEstimator> make_covariance_estimator(PathModel model,
                                                           PilotFilterOptions options);

/// VSSO (Muralidhar and Sreedhar, section 3): the pilots are decoupled into one scalar for each
/// path, and each path has a filter of its own.
std::unique_ptr<SymbolEstimator> make_scalar_estimator(PathModel model, PilotFilterOptions options);
/// Throws unless that decoupling holds.
void require_decoupling(const SymbolLayout& layout, const ChannelPrior& prior);

/// The least-squares or the LMMSE estimate at the pilots, with low-pass interpolation between
/// them. The model's basis is the constant alone.
std::unique_ptr<SymbolEstimator> make_interpolating_estimator(PathModel model, bool lmmse);

} // namespace gr::fastfade
