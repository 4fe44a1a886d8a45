// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/method.h"
#include "policy/pacer.h"
#include "receiver/symbols/block_window.h"
#include "receiver/symbols/estimate_writer.h"

namespace gr::fastfade {

/// The engine on blocks of a stream, one at a time.
class BlockReceiver
{
public:
    /// All that a block leaves to a later one that is not the next.
    struct State {
        LinkState link;
        WindowRotation::Samples rotation{};
        int rest = 0; ///< symbols until a rotation is sought again
        int last_rest = 0;
        bool needs_decisions = false; ///< see BlockWindow
    };

    /// \param most_passes from one start
    BlockReceiver(const EngineConfig& config, int most_passes, const std::optional<Basis>& basis);

    /// The next block does not follow on from the last, but from these symbols, if any.
    void resume(State state, const Run& context);
    /// Appends the block's results: with a basis its estimate and its response, else its
    /// detection. Those of a block that is shed are zeros.
    Outcome receive(const Run& block, const PassBudget& budget, Detection& detection,
                    BemEstimate& estimate);
    const State& state() const { return d_state; }

private:
    // Each returns the passes.
    int receive_once(const Run& block, int total_passes);
    int seek_rotation(const Run& block);

    void append_channel(std::vector<cf32>& response);
    void append_zeros(const Run& block, Detection& detection, BemEstimate& estimate) const;

    Engine d_engine;
    int d_most_passes;
    int d_basis_size;
    State d_state;
    BlockWindow d_window;
    WindowRotation d_rotation;
    CoefficientReader d_diagonal;
    std::optional<EstimateWriter> d_writer;
};

} // namespace gr::fastfade
