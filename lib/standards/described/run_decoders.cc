// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/described/run_decoders.h"

#include "fec/error_rate.h"
#include "receiver/frame_report.h"

#include <algorithm>
#include <climits>

namespace gr::fastfade {
namespace {

constexpr RunDecoder::Needs described_needs{.effort = {20, INT_MAX}, .is_shown = true};

Frame frame_of(FramePart part, RunReport& report)
{
    Frame frame = report.frame(part.first, part.end);
    report.add_cells(part.first, part.end, frame);
    report.add_view(part.first, part.end, frame.view, false);
    return frame;
}

class BitsDecoder final : public RunDecoder
{
public:
    Needs begin(Job& /*job*/, const Engine& /*engine*/) override { return described_needs; }
    bool has_check() const override { return false; }
    Verdict decode(std::span<const float> /*llrs*/) override { return {}; }

    void finish(Job& job, RunReport& report) override
    {
        for (const FramePart part : frame_parts(job))
            job.frames.push_back(frame_of(part, report));
    }
};

class FramesDecoder final : public RunDecoder
{
public:
    explicit FramesDecoder(FrameCodeFactory make_code) : d_make_code(std::move(make_code)) {}

    Needs begin(Job& job, const Engine& /*engine*/) override
    {
        const std::vector<FramePart> parts = frame_parts(job);
        while (d_slots.size() < parts.size())
            d_slots.push_back({d_make_code()});
        d_frames = std::span(d_slots).first(parts.size());
        d_context = {job.lead, job.trail};
        for (size_t i = 0; i < parts.size(); ++i) {
            d_frames[i].part = parts[i];
            FrameCells cells;
            const size_t fft_len = job.run.plan->fft_len();
            for (int antenna = 0; antenna < job.run.antennas; ++antenna)
                cells.antennas.emplace_back(
                    &job.run.cells[antenna * job.run.antenna_stride() + parts[i].first * fft_len],
                    (parts[i].end - parts[i].first) * fft_len);
            d_frames[i].code->begin(placed_frame(job.run, parts[i].first, parts[i].end, 0),
                                    (job.run.first_row + parts[i].first) / job.run.plan->rows(),
                                    cells);
            take_layouts(d_frames[i], job);
        }
        return described_needs;
    }

    double rate() const override { return d_frames.front().code->rate(); }

    Verdict decode(std::span<const float> llrs) override
    {
        int failures = 0;
        for (Slot& frame : d_frames) {
            if (!frame.is_ok) { // nothing is known of the bits that the stream lacks
                std::ranges::fill(frame.llrs, 0.0F);
                std::copy_n(llrs.begin(), frame.received_bits, frame.llrs.data() + frame.first_bit);
                frame.is_ok = frame.code->decode(frame.llrs);
                frame.has_extrinsic = false;
            }
            failures += frame.is_ok ? 0 : 1;
            llrs = llrs.subspan(frame.received_bits);
        }
        return {failures};
    }

    void feed_back(std::span<const float> llrs, std::vector<float>& extrinsic) override
    {
        for (size_t first = 0; Slot & frame : d_frames) {
            if (!std::exchange(frame.has_extrinsic, true))
                frame.code->extrinsic(frame.llrs, frame.extrinsic);
            if (!frame.extrinsic.empty()) {
                extrinsic.resize(llrs.size());
                std::copy_n(frame.extrinsic.data() + frame.first_bit, frame.received_bits,
                            extrinsic.data() + first);
            }
            first += frame.received_bits;
        }
    }

    void mark_decoded(std::vector<bool>& symbols) const override
    {
        for (const Slot& frame : d_frames)
            symbols.insert(symbols.end(), frame.end_row - frame.first_row, frame.is_ok);
    }

    bool go_on(Job& job) override
    {
        bool goes_on = false;
        for (Slot& frame : d_frames) {
            frame.is_ok = true; // or given up
            if (frame.code->go_on()) {
                take_layouts(frame, job);
                goes_on = true;
            }
        }
        return goes_on;
    }

    void finish(Job& job, RunReport& report) override
    {
        const FramePlan& plan = *job.run.plan;
        for (Slot& slot : d_frames) {
            Frame frame = report.frame(slot.part.first, slot.part.end);
            frame.symbols.resize(slot.first_cell);
            frame.view.equalised.resize(slot.first_cell);
            frame.llrs.resize(slot.first_bit);
            report.add_cells(slot.first_row, slot.end_row, frame);
            report.add_view(slot.first_row, slot.end_row, frame.view, false);
            frame.sample_count = plan.frame_len();
            frame.symbols.resize(slot.cells);
            frame.view.equalised.resize(slot.cells);
            frame.llrs.resize(slot.llrs.size());
            decide_bits(frame);
            if (slot.end_row - slot.first_row < slot.part.end - slot.part.first &&
                slot.received_bits > 0) // the others were not read
                frame.error_rate = expected_error_rate(
                    std::span(frame.llrs).subspan(slot.first_bit, slot.received_bits));
            if (report.is_shed()) {
                job.frames.push_back(std::move(frame));
                continue;
            }
            const size_t first = job.frames.size();
            slot.code->finish(std::move(frame), job.frames);
            const bool is_whole = slot.part.end - slot.part.first == plan.rows();
            for (Frame& each : std::span(job.frames).subspan(first))
                each.status = each.ok ? "ok" : (is_whole ? "bad_crc" : "truncated");
        }
        std::tie(job.lead, job.trail) = d_context;
        job.most_context = INT_MAX;
    }

private:
    struct Slot {
        std::unique_ptr<FrameCode> code;
        FramePart part = {};
        size_t cells = 0;
        // The run's rows that the engine decodes, and where they lie among the frame's data.
        int first_row = 0;
        int end_row = 0;
        size_t first_cell = 0;
        size_t first_bit = 0;
        size_t received_bits = 0;
        std::vector<float> llrs = {}; ///< the last that the code was given
        std::vector<float> extrinsic = {};
        bool has_extrinsic = false;
        bool is_ok = false;
    };

    /// A frame that has its run to itself spares the engine the rows that it does not want.
    void choose_rows(Slot& frame, Job& job) const
    {
        constexpr int context_rows = 12; // three rows of most signals' pilots
        const auto [first, end] = frame.code->wanted_rows();
        const int rows = frame.part.end - frame.part.first;
        const bool is_part = d_frames.size() == 1 && first < rows && (first > 0 || end < rows);
        frame.first_row = frame.part.first + (is_part ? first : 0);
        frame.end_row = frame.part.first + (is_part ? std::min(end, rows) : rows);
        job.lead = d_frames.size() == 1 ? frame.first_row : job.lead;
        job.trail += d_frames.size() == 1 ? job.own_end() - frame.end_row : 0;
        job.most_context = is_part && job.run.plan->is_continuous() ? context_rows : INT_MAX;
    }

    void take_layouts(Slot& frame, Job& job) const
    {
        choose_rows(frame, job);
        const FramePlan& plan = *job.run.plan;
        const std::span<const SymbolLayout* const> own = frame.code->layouts();
        size_t bits = 0;
        frame.cells = 0;
        for (int row = 0; row < plan.rows(); ++row) {
            const SymbolLayout* const layout = own.empty() ? &plan.layout(row) : own[row];
            if (frame.part.first + row == frame.first_row) {
                frame.first_cell = frame.cells;
                frame.first_bit = bits;
            }
            bits += layout->bit_count();
            frame.cells += layout->data_columns().size();
            if (frame.part.first + row < frame.part.end)
                job.layouts[frame.part.first + row] = layout;
            if (frame.part.first + row < frame.end_row)
                frame.received_bits = bits - frame.first_bit;
        }
        frame.llrs.resize(bits);
        frame.is_ok = false;
    }

    FrameCodeFactory d_make_code;
    std::vector<Slot> d_slots;
    std::span<Slot> d_frames;      ///< those of the present run
    std::pair<int, int> d_context; ///< its lead and trail, as it came
};

} // namespace

std::vector<FramePart> frame_parts(const Job& job)
{
    const int rows = job.run.plan->rows();
    std::vector<FramePart> parts;
    for (int first = job.lead; first < job.own_end(); first = parts.back().end) {
        const auto in_frame = static_cast<int>((job.run.first_row + first) % rows);
        parts.push_back({first, std::min(first + rows - in_frame, job.own_end()), in_frame});
    }
    return parts;
}

void decide_bits(Frame& frame)
{
    frame.bits.resize(frame.llrs.size());
    std::ranges::transform(frame.llrs, frame.bits.begin(), [](float llr) { return llr > 0; });
    frame.error_rate = frame.llrs.empty() ? 0 : expected_error_rate(frame.llrs);
}

std::unique_ptr<RunDecoder> make_bits_decoder()
{
    return std::make_unique<BitsDecoder>();
}

std::unique_ptr<RunDecoder> make_frames_decoder(FrameCodeFactory make_code)
{
    return std::make_unique<FramesDecoder>(std::move(make_code));
}

} // namespace gr::fastfade
