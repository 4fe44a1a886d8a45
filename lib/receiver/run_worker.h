// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/report.h"
#include "receiver/protocol.h"

namespace gr::fastfade {

/// Takes runs through an engine, with a protocol's decoder in the loop. Each thread has its own.
class RunWorker
{
public:
    RunWorker(const Protocol& protocol, const ReceiverOptions& options);

    /// Fills in the job's frames.
    void decode(Job& job);
    /// For a header: the passes alone, whatever the method and the time that there is.
    const Engine& receive(Job& job, Decoder& decoder, Effort effort);

private:
    Engine& engine_for(const Job& job);
    Task task_for(const Job& job, Effort effort);
    void sound(Job& job, Outcome outcome);

    const ReceiverOptions& d_options;
    bool d_may_be_idle;
    std::unique_ptr<RunDecoder> d_decoder;
    const FramePlan* d_plan = nullptr; ///< which these two are for
    std::optional<Engine> d_engine;
    std::optional<ChannelMeter> d_meter;
    std::vector<int> d_cp_lens;
    Detection d_detection;
};

/// Whether a method is the engine, and not one of the papers'.
bool is_engine(const std::string& method);

} // namespace gr::fastfade
