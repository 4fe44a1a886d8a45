// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/symbols/block_receiver.h"
#include "receiver/symbols/paced_pool.h"

namespace gr::fastfade {

/// The default method: the engine on the blocks of a stream, several at once where it has the
/// threads. With several antennas, its response is [symbols, antennas, fft_len].
class AutoMethod : public Method
{
public:
    AutoMethod(const Grid& grid, const std::optional<ChannelPrior>& prior,
               SettingsReader& settings);

    void process(const Run& run, Detection& detection) override;
    /// Blocks that are under way stay so.
    void restart() override { d_stream_blocks = 0; }
    int block_len() const override { return d_block_len; }
    const PacedPool& pool() const { return d_pool; }

    /// Before the first block: of each detection there is to be only the response and the report,
    /// and `estimate` gets the channel in this basis appended.
    void estimate_into(Basis basis, BemEstimate& estimate);

    /// Begins on the next block, whose layouts must last until the one after it is collected.
    void submit(const Run& block);
    /// Appends the results of the oldest, and overwrites the report.
    void collect(Detection& detection);

private:
    /// Symbols with their cells.
    struct Copy {
        void assign(const Run& run);
        Run run() const { return {layouts, cells, antennas, cp_lens}; }

        std::vector<const SymbolLayout*> layouts;
        std::vector<cf32> cells;
        int antennas = 1;
        std::vector<int> cp_lens;
    };
    struct Job {
        Copy context;
        Copy block;
        BlockReceiver::State state; ///< after it
        Detection detection;
        BemEstimate estimate;
    };

    /// Fewer than link_lag() allows, since the buffers of a flowgraph must hold as many blocks.
    static constexpr size_t most_lag = 4;

    size_t lag_for(const Run& block);
    const BlockReceiver::State& state_before(size_t lag);
    /// Until no more than so many are at work.
    void wait(size_t most_jobs);

    EngineConfig d_config;
    int d_most_passes; ///< from one start
    int d_block_len;
    std::optional<Basis> d_basis;
    BemEstimate* d_estimate = nullptr;

    std::deque<BlockReceiver> d_receivers;   ///< which take turns
    size_t d_turn = 0;                       ///< that of the last block
    std::deque<std::unique_ptr<Job>> d_jobs; ///< until they are collected
    std::vector<std::unique_ptr<Job>> d_spare_jobs;
    uint64_t d_submitted = 0;
    size_t d_at_work = 0;       ///< the latest of those
    size_t d_stream_blocks = 0; ///< and those since the restart
    std::array<BlockReceiver::State, most_lag> d_states;
    Copy d_tail; ///< of the last block
    bool d_was_short = false;
    PacedPool d_pool; ///< the last, so that its threads end before what they work on does
};

std::unique_ptr<Method> make_auto_method(const Grid& grid, const std::optional<ChannelPrior>& prior,
                                         const MethodSettings& settings);

} // namespace gr::fastfade
