// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/described/frame_joiner.h"

#include "fec/error_rate.h"

#include <cmath>

namespace gr::fastfade {
namespace {

/// A frame's measures are means over the runs that it is in.
void take_measures(const Frame& part, double share, Frame& frame)
{
    for (double Frame::*measure :
         {&Frame::snr_db, &Frame::cfo_hz, &Frame::doppler_hz, &Frame::delay_spread_s})
        frame.*measure = std::lerp(frame.*measure, part.*measure, share);
    for (size_t a = 0; a < std::min(frame.antenna_snr_db.size(), part.antenna_snr_db.size()); ++a)
        frame.antenna_snr_db[a] = std::lerp(frame.antenna_snr_db[a], part.antenna_snr_db[a], share);
    frame.iterations = std::max(frame.iterations, part.iterations);
    if (!part.status.empty())
        frame.status = part.status;
}

template <typename T>
void append(const std::vector<T>& from, std::vector<T>& to)
{
    to.insert(to.end(), from.begin(), from.end());
}

} // namespace

FrameJoiner::FrameJoiner(const FramePlan& plan) : d_plan(plan)
{
    for (int row = 0; row < plan.rows(); ++row) {
        d_cells += plan.layout(row).data_columns().size();
        d_bits += plan.layout(row).bit_count();
        if (plan.layout(row).bit_count() > 0 || !plan.known_columns(row).empty())
            d_data_end = row + 1;
    }
}

void FrameJoiner::add(Frame part, FramePart rows, std::vector<Frame>& frames)
{
    if (rows.first_in_frame < d_end)
        close(frames);
    const int count = rows.end - rows.first;
    if (!d_open) { // whose first rows may have been idle
        part.sample -= std::min<uint64_t>(part.sample, d_plan.row_start(rows.first_in_frame));
        d_open = std::move(part);
        std::vector<cf32>& response = d_open->view.response;
        response.insert(response.begin(),
                        static_cast<size_t>(rows.first_in_frame) * d_open->view.fft_len, cf32());
    } else {
        take_measures(part, 1.0 * count / (d_rows + count), *d_open);
        append(part.symbols, d_open->symbols);
        append(part.llrs, d_open->llrs);
        append(part.view.equalised, d_open->view.equalised);
        d_open->view.response.resize(static_cast<size_t>(rows.first_in_frame) * part.view.fft_len);
        append(part.view.response, d_open->view.response);
    }
    d_rows += count;
    d_end = rows.first_in_frame + count;
    if (d_end >= d_data_end && (d_end == d_plan.rows() || d_plan.known_columns(d_end).empty()))
        close(frames);
}

void FrameJoiner::close(std::vector<Frame>& frames)
{
    if (!d_open)
        return;
    const bool is_whole = d_end >= d_data_end;
    if (is_whole)
        d_open->view.response.resize(static_cast<size_t>(d_plan.rows()) * d_open->view.fft_len);
    complete(frames.emplace_back(std::move(*d_open)), is_whole);
    d_open.reset();
    d_rows = d_end = 0;
}

Frame FrameJoiner::missing(uint64_t sample) const
{
    Frame frame;
    frame.sample = sample;
    complete(frame, true);
    frame.ok = false;
    frame.status = "unreliable";
    return frame;
}

void FrameJoiner::complete(Frame& frame, bool is_whole) const
{
    frame.sample_count = d_plan.frame_len();
    frame.symbols.resize(d_cells);
    frame.view.equalised.resize(d_cells);
    frame.llrs.resize(d_bits);
    decide_bits(frame);
    if (frame.status == "shed")
        return;

    frame.code_rate = "1";
    frame.payload.resize((d_bits + 7) / 8);
    for (size_t i = 0; i < d_bits; ++i)
        frame.payload[i / 8] |= frame.bits[i] << (7 - i % 8);
    frame.ok = is_whole && frame.error_rate <= most_reliable_error_rate;
    frame.status = frame.ok ? "ok" : (is_whole ? "unreliable" : "truncated");
}

} // namespace gr::fastfade
