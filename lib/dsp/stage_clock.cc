// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/stage_clock.h"

#include <hwy/targets.h>

#include <utility>

namespace gr::fastfade {
namespace {

thread_local StageClock* running = nullptr;

} // namespace

StageClock::StageClock()
{
    running = this;
}

StageClock::~StageClock()
{
    running = nullptr;
}

Stage StageClock::enter(Stage stage)
{
    if (running == nullptr)
        return stage;
    const auto now = std::chrono::steady_clock::now();
    const std::chrono::duration<double> spent = now - std::exchange(running->d_since, now);
    running->d_seconds[static_cast<size_t>(running->d_stage)] += spent.count();
    return std::exchange(running->d_stage, stage);
}

const char* instruction_set()
{
    return hwy::TargetName(hwy::SupportedAndGeneratedTargets().front());
}

} // namespace gr::fastfade
