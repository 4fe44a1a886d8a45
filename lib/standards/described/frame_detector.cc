// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/described/frame_detector.h"

#include "dsp/elementwise.h"
#include "dsp/require.h"
#include "dsp/stage_clock.h"

#include <climits>
#include <cmath>
#include <numeric>
#include <set>

namespace gr::fastfade {
namespace {

EngineConfig described_config(const FramePlan& plan, const ReceiverOptions& options)
{
    require(options.method == "auto" || options.method == "one-tap",
            "method must be auto or one-tap for a described waveform, not '", options.method, "'");
    EngineConfig config =
        prefix_config(plan.fft_len(), plan.usual_cp_len(), plan.begin_column(), plan.end_column());
    config.is_centred = true;
    config.ports = plan.ports();
    if (options.method == "one-tap")
        config.most_terms = 1;
    return config;
}

/// The learners want some thousand cells, and a stream's latency and memory grow with more.
int usual_run_len(const FramePlan& plan)
{
    constexpr int most_cells = 1 << 18;
    const int most_rows = std::max(16, most_cells / plan.fft_len());
    return plan.is_continuous() ? std::min(std::clamp(4096 / plan.width(), 64, 256), most_rows)
                                : most_rows;
}

/// What made the known cells differ between rows is taken for Doppler, and for noise as well. The
/// engine lowers both. Nothing, where the engine can find the paths by itself, or nobody can.
std::optional<MeasuredChannel> measured_channel(const Placement& placement, DelayWindow expected)
{
    constexpr double least_steadiness = 0.3;
    constexpr double least_change = 1e-3;
    if (!placement.is_resolved)
        return std::nullopt;
    const double correlation =
        std::sqrt(std::clamp(placement.steadiness, least_steadiness, 1 - 2 * least_change));
    // Few sizes of window keep the engine's learners few.
    const double step = std::ceil(expected.width() / 4);
    const auto last_delay =
        static_cast<double>(placement.least_delay + std::ssize(placement.powers) - 1);
    expected.first -=
        step * std::max(0.0, std::ceil((expected.first - placement.least_delay) / step));
    expected.last += step * std::max(0.0, std::ceil((last_delay - expected.last) / step));
    MeasuredChannel measured{
        {{}, {}, jakes_spread(correlation) / std::max(placement.steady_rows, 1), 1 - correlation},
        expected};
    const double gain = correlation / std::reduce(placement.powers.begin(), placement.powers.end());
    for (int delay = placement.least_delay; const float power : placement.powers) {
        measured.paths.delays.push_back(delay++);
        measured.paths.powers.push_back(gain * power);
    }
    return measured;
}

template <typename T>
void move_over(std::span<const T>& from, size_t count, std::vector<T>& to)
{
    to.insert(to.end(), from.begin(), from.begin() + static_cast<ptrdiff_t>(count));
    from = from.subspan(count);
}

} // namespace

FrameDetector::FrameDetector(const FramePlan& plan, const ReceiverOptions& options,
                             FrameDecoder decoder)
    : d_plan(plan), d_options(options),
      d_decoder(PayloadDecoder::make(plan.description(), std::move(decoder))),
      d_engine(described_config(plan, options)), d_run_len(usual_run_len(plan)),
      d_roles(d_decoder->has_check() ? std::vector(plan.rows(), RowRole::follows)
                                     : row_roles(plan)),
      d_waiting(options.antennas)
{
    std::set<Modulation> modulations;
    for (const SymbolLayout& layout : plan.description().symbols) {
        d_data_cells += layout.data_columns().size();
        d_bits += layout.bit_count();
        for (const int column : layout.data_columns())
            modulations.insert(layout.constellation_at(column).modulation());
    }
    d_modulation = modulations.size() == 1 ? to_string(*modulations.begin()) : "mixed";
}

void FrameDetector::add(Frame frame, const Placement& placement, std::span<const cf32> cells,
                        std::vector<Frame>& frames)
{
    if (!placement.continues)
        flush(frames);
    const size_t fft_len = d_plan.fft_len();
    const size_t count = cells.size() / d_waiting.size();
    const auto rows = static_cast<int>(count / fft_len);
    d_measured = measured_channel(placement, d_engine.config().delays);
    frame.modulation = d_modulation;
    if (d_options.keep_view)
        frame.view = {d_plan.fft_len(), d_plan.usual_cp_len(), {}, std::vector<cf32>(count)};
    const auto idle = std::count(d_roles.begin(), d_roles.begin() + rows, RowRole::idle);
    d_open.push_back({std::move(frame), rows == d_plan.rows(), rows - static_cast<int>(idle)});
    for (int row = 0; row < rows; ++row) {
        if (d_roles[row] != RowRole::follows) {
            detect_waiting(true);
            d_window.restart();
            d_link = {};
        }
        if (d_roles[row] == RowRole::idle)
            continue;
        d_rows.push_back(row);
        for (size_t antenna = 0; antenna < d_waiting.size(); ++antenna) {
            const auto own = cells.subspan(antenna * count + row * fft_len, fft_len);
            d_waiting[antenna].insert(d_waiting[antenna].end(), own.begin(), own.end());
        }
    }
    detect_waiting(!d_plan.is_continuous());
    collect(frames);
}

void FrameDetector::flush(std::vector<Frame>& frames)
{
    detect_waiting(true);
    collect(frames);
    d_window.restart();
    d_link = {};
}

void FrameDetector::detect_waiting(bool is_last)
{
    while (const int run_len = next_run_len(is_last))
        detect(run_len);
}

/// A run ends on known cells where it can, and leaves enough for the next to be worth a run.
int FrameDetector::next_run_len(bool is_last) const
{
    const auto waiting = static_cast<int>(d_rows.size());
    if (d_decoder->has_check())
        return waiting;
    if (2 * waiting < 3 * d_run_len)
        return is_last ? waiting : 0;
    for (int rows = d_run_len; 2 * rows > d_run_len; --rows)
        if (d_plan.known_spacing(d_rows[rows - 1]) > 0)
            return rows;
    return d_run_len;
}

void FrameDetector::detect(int rows)
{
    d_layouts.clear();
    d_cp_lens.clear();
    d_run_rows.assign(d_rows.begin(), d_rows.begin() + rows);
    for (const int row : d_run_rows) {
        d_layouts.push_back(&d_plan.layout(row));
        d_cp_lens.push_back(d_plan.cp_len(row));
    }
    d_rows.erase(d_rows.begin(), d_rows.begin() + rows);
    d_cells.clear();
    for (std::vector<cf32>& waiting : d_waiting) {
        const auto end = waiting.begin() + static_cast<ptrdiff_t>(rows) * d_plan.fft_len();
        d_cells.insert(d_cells.end(), waiting.begin(), end);
        waiting.erase(waiting.begin(), end);
    }

    const Demand wanted = demand();
    const PassBudget budget(d_options.pacer.get(), wanted);
    if (budget.is_shed()) {
        shed(rows, wanted.snr);
        return;
    }
    const InStage stage(Stage::estimate);
    d_decoder->restart();
    const Effort effort{d_options.max_iterations > 0 ? d_options.max_iterations : 20,
                        budget.passes()};
    Task task =
        d_window.next({d_layouts, d_cells, d_options.antennas, d_cp_lens}, effort, d_engine);
    task.measured = d_measured ? &*d_measured : nullptr;
    const Outcome outcome = receive(d_engine, task, *d_decoder, d_link);
    budget.settle({outcome.passed && d_decoder->has_check(), outcome.passes});
    d_noise_variance = noise_variance(d_engine);
    d_detection.symbols.clear();
    d_detection.equalised.clear();
    d_detection.llrs.clear();
    d_detection.response.clear();
    append_detection(d_engine, d_detection);
    share_out(rows, report(d_engine), outcome.passes);
}

/// There is no header to tell the SNR, but the noise is much the same as it was in the last run.
Demand FrameDetector::demand() const
{
    const auto count = static_cast<int>(d_cells.size());
    const double power = elementwise().energy(d_cells.data(), count) / static_cast<double>(count);
    const double snr = snr_of_noise_share(power > 0 ? d_noise_variance / power : 1);
    const double rate = d_decoder->rate() > 0 ? d_decoder->rate() : 1;
    return {snr, rate * static_cast<double>(d_bits) / static_cast<double>(d_data_cells),
            d_cells.size(), INT_MAX};
}

/// The cells of these rows become zeros in their frames.
void FrameDetector::shed(int rows, double snr)
{
    d_window.restart();
    d_link = {};
    auto row = d_run_rows.begin();
    for (auto open = d_open.begin(); rows > 0; ++open) {
        Frame& frame = open->frame;
        const int own = std::min(rows, open->rows - open->detected);
        if (own == 0)
            continue;
        open->detected += own;
        for (int i = 0; i < own; ++i, ++row) {
            const SymbolLayout& layout = d_plan.layout(*row);
            frame.symbols.resize(frame.symbols.size() + layout.data_columns().size());
            frame.llrs.resize(frame.llrs.size() + layout.bit_count());
        }
        frame.view.equalised.resize(frame.symbols.size());
        frame.snr_db += 10 * std::log10(snr) * own / open->rows;
        open->is_shed = true;
        rows -= own;
    }
}

/// Gives each open frame its part of the last run.
void FrameDetector::share_out(int rows, const ChannelReport& report, int passes)
{
    std::span<const cf32> symbols = d_detection.symbols;
    std::span<const cf32> equalised = d_detection.equalised;
    const std::span<const cf32> response = d_detection.response;
    const size_t fft_len = d_plan.fft_len();
    std::span<const float> llrs = d_detection.llrs;
    auto row = d_run_rows.begin();
    for (auto open = d_open.begin(); rows > 0; ++open) {
        Frame& frame = open->frame;
        const int own = std::min(rows, open->rows - open->detected);
        if (own == 0)
            continue;
        open->detected += own;
        for (int i = 0; i < own; ++i, ++row) {
            const SymbolLayout& layout = d_plan.layout(*row);
            move_over(symbols, layout.data_columns().size(), frame.symbols);
            move_over(equalised, layout.data_columns().size(), frame.view.equalised);
            move_over(llrs, layout.bit_count(), frame.llrs);
            if (d_options.keep_view)
                std::copy_n(&response[(row - d_run_rows.begin()) * fft_len], fft_len,
                            &frame.view.response[*row * fft_len]);
        }
        add_report(*open, own, report);
        frame.iterations = std::max(frame.iterations, passes);
        rows -= own;
    }
}

/// A frame's measures are means over the runs that it is in.
void FrameDetector::add_report(OpenFrame& open, int rows, const ChannelReport& report) const
{
    Frame& frame = open.frame;
    const double share = static_cast<double>(rows) / open.rows;
    const double symbol_rate = d_options.sample_rate / d_plan.symbol_len();
    frame.cfo_hz += share * report.doppler_centre * symbol_rate;
    frame.doppler_hz += share * report.doppler_spread * symbol_rate;
    frame.delay_spread_s += share * report.delay_spread / d_options.sample_rate;
    frame.antenna_snr_db.resize(report.antenna_snrs.size());
    const auto in_db = [](double ratio) { return 10 * std::log10(std::max(ratio, 1e-3)); };
    for (size_t antenna = 0; antenna < report.antenna_snrs.size(); ++antenna)
        frame.antenna_snr_db[antenna] += share * in_db(report.antenna_snrs[antenna]);
    frame.snr_db +=
        share * in_db(report.noise_variance > 0 ? report.power / report.noise_variance : 0);
}

void FrameDetector::collect(std::vector<Frame>& frames)
{
    for (; !d_open.empty() && d_open.front().detected == d_open.front().rows; d_open.pop_front()) {
        complete(d_open.front());
        frames.push_back(std::move(d_open.front().frame));
    }
}

void FrameDetector::complete(OpenFrame& open)
{
    Frame& frame = open.frame;
    frame.symbols.resize(d_data_cells);
    frame.view.equalised.resize(d_data_cells);
    frame.llrs.resize(d_bits);
    frame.bits.resize(d_bits);
    std::ranges::transform(frame.llrs, frame.bits.begin(), [](float llr) { return llr > 0; });
    if (open.is_shed) {
        frame.status = "shed";
        return;
    }
    d_decoder->finish(frame);
    frame.ok = frame.ok && (open.is_whole || d_decoder->has_check());
    frame.status = frame.ok ? "ok" : (open.is_whole ? "bad_crc" : "truncated");
}

} // namespace gr::fastfade
