// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/interrupt.h"

#include <array>
#include <chrono>
#include <cstdint>

namespace gr::fastfade {

enum class Stage : uint8_t { search, transform, estimate, detect, decode };
constexpr std::array stage_names{"search", "transform", "estimate", "detect", "decode"};

/// While it lives, splits this thread's time among the receivers' stages, for `fastfade bench`.
class StageClock
{
public:
    StageClock();
    ~StageClock();
    StageClock(const StageClock&) = delete;
    StageClock& operator=(const StageClock&) = delete;

    /// Returns the stage that ends. Does nothing on a thread without a clock.
    static Stage enter(Stage stage);
    const std::array<double, stage_names.size()>& seconds() const { return d_seconds; }

private:
    Stage d_stage = Stage::search;
    std::chrono::steady_clock::time_point d_since = std::chrono::steady_clock::now();
    std::array<double, stage_names.size()> d_seconds{};
};

/// Counts its scope to a stage. Work can be interrupted where one begins.
class InStage
{
public:
    explicit InStage(Stage stage)
    {
        InterruptCheck::heed();
        d_outer = StageClock::enter(stage);
    }
    ~InStage() { StageClock::enter(d_outer); }
    InStage(const InStage&) = delete;
    InStage& operator=(const InStage&) = delete;

private:
    Stage d_outer;
};

/// The instruction set that the vector kernels use on this processor.
const char* instruction_set();

} // namespace gr::fastfade
