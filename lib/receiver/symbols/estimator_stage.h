// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/settings.h"
#include "receiver/symbols/bem_estimate.h"
#include "receiver/symbols/grid_stream.h"

namespace gr::fastfade {

/// The basis that the settings name for the estimator or the equaliser. No prior has a say in it.
Basis stage_basis(const Grid& grid, SettingsReader& settings);

/// A channel estimator on its own: the paper's Kalman filter, or the engine.
class EstimatorStage
{
public:
    /// \param settings `method`, `antennas`, those of the basis, and the method's own
    EstimatorStage(const Grid& grid, const std::optional<ChannelPrior>& prior,
                   MethodSettings settings);
    EstimatorStage(const EstimatorStage&) = delete;
    EstimatorStage& operator=(const EstimatorStage&) = delete;

    GridStream& stream() { return *d_stream; }
    const Basis& basis() const { return d_basis; }

    /// \param cells     [antennas, symbols, fft_len]
    /// \param decisions padded rows, or none. The engine makes its own, and needs none.
    void process(std::span<const cf32> cells, std::span<const cf32> decisions,
                 BemEstimate& estimate);
    /// The same in two halves, as in GridStream.
    void submit(std::span<const cf32> cells, std::span<const cf32> decisions);
    void collect(BemEstimate& estimate);

private:
    bool is_auto() { return d_stream->auto_method() != nullptr; }
    void hand_over(BemEstimate& estimate);

    Basis d_basis;
    std::unique_ptr<GridStream> d_stream;
    Detection d_detection;
    Trace d_trace;
    BemEstimate d_estimate;
};

} // namespace gr::fastfade
