// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/coefficient_reader.h"
#include "engine/settings.h"
#include "receiver/symbols/block_window.h"
#include "receiver/symbols/window_rotation.h"

#include <functional>

namespace gr::fastfade {

/// The default method: the engine on one block of a stream after another. With several antennas,
/// its response is [symbols, antennas, fft_len].
class AutoMethod : public Method
{
public:
    using Watcher = std::function<void(const Engine&, const WindowRotation&)>;

    AutoMethod(const Grid& grid, const std::optional<ChannelPrior>& prior,
               SettingsReader& settings);

    void process(const Run& run, Detection& detection) override;
    void restart() override;
    int block_len() const override { return d_block_len; }

    /// Shows the engine to `watcher` after each block.
    void watch(Watcher watcher) { d_watcher = std::move(watcher); }

private:
    /// Returns the passes.
    int receive(const Run& block);
    int receive_once(const Run& block);
    void append_channel(std::vector<cf32>& response);

    Engine d_engine;
    int d_most_passes; ///< from one start
    BlockWindow d_window;
    LinkState d_link;
    int d_block_len;
    CoefficientReader d_diagonal;
    WindowRotation d_rotation;
    int d_rest = 0; ///< symbols until a rotation is sought again
    int d_last_rest = 0;
    Watcher d_watcher;
};

std::unique_ptr<Method> make_auto_method(const Grid& grid, const std::optional<ChannelPrior>& prior,
                                         const MethodSettings& settings);

} // namespace gr::fastfade
