// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/frame_report.h"

#include "dsp/statistics.h"
#include "engine/report.h"

#include <algorithm>
#include <cmath>

namespace gr::fastfade {
namespace {

double in_db(double snr)
{
    constexpr double least_snr = 1e-3; // what a silent antenna gets
    return 10 * std::log10(std::max(snr, least_snr));
}

/// Of the last symbol that has data.
double cell_power(const Job& job)
{
    const auto last = std::find_if(job.layouts.rbegin(), job.layouts.rend(),
                                   [](const SymbolLayout* row) { return row->bit_count() > 0; });
    return last != job.layouts.rend() ? squared((*last)->constellation().amplitude()) : 1;
}

template <typename T>
void append_part(const std::vector<T>& from, size_t first, size_t end, std::vector<T>& to)
{
    if (from.empty())
        to.resize(to.size() + end - first);
    else
        to.insert(to.end(), from.data() + first, from.data() + end);
}

} // namespace

Frame placed_frame(const CellRun& run, int first, int end, double sample_rate)
{
    const FramePlan& plan = *run.plan;
    const auto [placement, row] = run.locate((first + end) / 2);
    Frame frame;
    frame.sample = std::max<int64_t>(run.start_of(first).nearest(), 0);
    const int own_first = run.locate(first).second;
    frame.sample_count = plan.row_start(own_first + end - first) - plan.row_start(own_first);
    frame.cfo_hz =
        placement.carrier_offset_after(placement.elapsed(plan.row_start(row))) * sample_rate;
    frame.clock_offset_ppm = 1e6 * placement.clock_offset;
    return frame;
}

RunReport::RunReport(const Job& job, const ReceiverOptions& options, Engine* engine,
                     Detection& detection, Outcome outcome)
    : d_job(job), d_options(options), d_engine(engine), d_detection(detection), d_outcome(outcome)
{
}

Frame RunReport::frame(int first, int end) const
{
    Frame frame = placed_frame(d_job.run, first, end, d_options.sample_rate);
    if (is_shed()) {
        frame.status = "shed";
        frame.snr_db = in_db(d_job.snr);
        return frame;
    }
    const ChannelReport& report = d_detection.report;
    const double symbol_rate = d_options.sample_rate / d_job.run.plan->symbol_len();
    const double power = cell_power(d_job);
    frame.snr_db =
        in_db(report.noise_variance > 0 ? power * report.power / report.noise_variance : 0);
    for (const double snr : report.antenna_snrs)
        frame.antenna_snr_db.push_back(in_db(power * snr));
    frame.cfo_hz += report.doppler_centre * symbol_rate;
    frame.doppler_hz = report.doppler_spread * symbol_rate;
    frame.delay_spread_s = report.delay_spread / d_options.sample_rate;
    frame.iterations = d_outcome.passes;
    return frame;
}

const Detection& RunReport::detection()
{
    if (!is_shed() && d_detection.response.empty())
        append_detection(*d_engine, d_detection);
    return d_detection;
}

std::pair<size_t, size_t> RunReport::count_before(int row) const
{
    std::pair<size_t, size_t> counts;
    for (const SymbolLayout* layout :
         std::span(d_job.layouts).subspan(d_job.lead, row - d_job.lead)) {
        counts.first += layout->data_columns().size();
        counts.second += layout->bit_count();
    }
    return counts;
}

void RunReport::add_cells(int first, int end, Frame& frame)
{
    const auto [first_cell, first_bit] = count_before(first);
    const auto [end_cell, end_bit] = count_before(end);
    append_part(detection().symbols, first_cell, end_cell, frame.symbols);
    append_part(detection().equalised, first_cell, end_cell, frame.view.equalised);
    append_part(detection().llrs, first_bit, end_bit, frame.llrs);
}

void RunReport::add_view(int first, int end, FrameView& view, bool with_cells)
{
    if (!d_options.keep_view)
        return;
    const size_t fft_len = view.fft_len = d_job.run.plan->fft_len();
    view.cp_len = d_job.run.plan->usual_cp_len();
    append_part(detection().response, (first - d_job.lead) * fft_len, (end - d_job.lead) * fft_len,
                view.response);
    if (with_cells)
        append_part(detection().equalised, count_before(first).first, count_before(end).first,
                    view.equalised);
}

} // namespace gr::fastfade
