// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/report.h"
#include "frontend/cells/frame_plan.h"
#include "policy/pacer.h"
#include "receiver/symbols/block_window.h"
#include "standards/described/payload_decoder.h"
#include "standards/described/receiver.h"
#include "standards/described/row_roles.h"

#include <deque>

namespace gr::fastfade {

/// Takes the cells of described frames through the engine.
///
/// A frame with a check is one run. Without, runs are cut to suit the engine: many short frames of
/// a continuous signal go into one, and a long frame into several.
class FrameDetector final : public CellSink
{
public:
    FrameDetector(const FramePlan& plan, const ReceiverOptions& options, FrameDecoder decoder);

    void add(Frame frame, const Placement& placement, std::span<const cf32> cells,
             std::vector<Frame>& frames) override;
    void flush(std::vector<Frame>& frames) override;

private:
    struct OpenFrame {
        Frame frame;
        bool is_whole;
        int rows = 0;         ///< that were received, and are not idle
        int detected = 0;     ///< of those
        bool is_shed = false; ///< in whole or in part
    };

    void detect_waiting(bool is_last);
    int next_run_len(bool is_last) const;
    void detect(int rows);
    Demand demand() const;
    void shed(int rows, double snr);
    void share_out(int rows, const ChannelReport& report, int passes);
    void add_report(OpenFrame& open, int rows, const ChannelReport& report) const;
    void collect(std::vector<Frame>& frames);
    void complete(OpenFrame& open);

    const FramePlan& d_plan;
    ReceiverOptions d_options;
    std::unique_ptr<PayloadDecoder> d_decoder;
    Engine d_engine;
    BlockWindow d_window;
    LinkState d_link;
    int d_run_len;
    std::vector<RowRole> d_roles;
    std::optional<MeasuredChannel> d_measured;
    size_t d_data_cells = 0;
    size_t d_bits = 0;
    std::string d_modulation;
    double d_noise_variance = 0; ///< in the last run that was detected

    std::deque<OpenFrame> d_open;
    std::vector<int> d_rows;                  ///< that wait, each by its place in a frame
    std::vector<std::vector<cf32>> d_waiting; ///< their cells, for each antenna
    std::vector<int> d_run_rows;
    std::vector<const SymbolLayout*> d_layouts;
    std::vector<int> d_cp_lens;
    std::vector<cf32> d_cells;
    Detection d_detection;
};

} // namespace gr::fastfade
