// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/front_end.h"

namespace gr::fastfade {

Signal Signal::of(const FramePlan& plan, const SignalTraits& traits)
{
    return {.modes = {{plan.fft_len(), plan.usual_cp_len()}},
            .plan = [plan](SymbolMode /*mode*/) { return plan; },
            .is_continuous = plan.is_continuous(),
            .traits = traits};
}

SampleHistory plain_history()
{
    constexpr int block_len = 256; // over which the DC offset is summed
    return {block_len, 0, 0};
}

std::unique_ptr<FrontEnd> FrontEnd::make(const Signal& signal, const ReceiverOptions& options)
{
    return signal.is_continuous ? make_continuous_front_end(signal, options)
                                : make_burst_front_end(signal, options);
}

void FrontEnd::append(const AntennaRows& samples)
{
    d_streams.release(needed());
    d_streams.append(samples);
}

void FrontEnd::close()
{
    d_streams.close(padding());
}

void FrontEnd::restart()
{
    d_streams.clear();
    start_stream();
}

/// A row may lack as much as a misplaced window would have cost it.
std::pair<int, int> FrontEnd::received_rows(const FramePlan& plan, const Placement& placement,
                                            int rows) const
{
    const int slack = plan.fft_len() / 8;
    int first = 0;
    while (first < rows &&
           (placement.position(plan.window_start(first)) + placement.first_delay).nearest() <=
               -slack)
        ++first;
    while (rows > first &&
           placement.position(plan.row_start(rows)).nearest() > d_streams.end() + slack)
        --rows;
    return {first, rows};
}

} // namespace gr::fastfade
