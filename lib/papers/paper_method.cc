// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/paper_method.h"

#include "dsp/interrupt.h"
#include "papers/model/path_model.h"

namespace gr::fastfade {

const cf32* AidedRun::sent_row(int symbol) const
{
    const size_t start = static_cast<size_t>(symbol) * layouts[symbol]->fft_len();
    return start < sent.size() ? &sent[start] : nullptr;
}

AidedRun AidedRun::aided_part(int first, int count) const
{
    const size_t fft_len = layouts.empty() ? 0 : layouts.front()->fft_len();
    const auto rest = sent.subspan(std::min(first * fft_len, sent.size()));
    return {{layouts.subspan(first, count), cells.subspan(first * fft_len, count * fft_len)},
            rest.first(std::min(count * fft_len, rest.size()))};
}

DetectionWriter::DetectionWriter(Detection& detection, Trace* trace)
    : d_detection(detection), d_trace(trace)
{
    detection.clear();
    if (trace != nullptr)
        trace->clear();
}

void DetectionWriter::add(const SymbolLayout& layout, const BemChannel& channel,
                          const HardDecisions* decisions, double noise_variance, int iterations)
{
    InterruptCheck::heed();
    std::vector<cf32>& response = d_detection.response;
    const size_t start = response.size();
    response.resize(start + padded(layout.fft_len()));
    channel.diagonal(&response[start]);
    response.resize(start + layout.fft_len());
    for (const auto columns : {layout.data_columns(), layout.pilot_columns()}) {
        for (const int column : columns)
            d_energy += std::norm(response[start + column]);
        d_cells += columns.size();
    }
    d_iterations += iterations;
    ++d_symbols;
    if (d_trace != nullptr) {
        d_trace->add("coefficients", channel.coefficients(), layout.fft_len());
        d_trace->add("iterations", iterations);
    }
    if (decisions == nullptr)
        return;

    constexpr float max_precision = 1e8F; // 80 dB, which keeps sums of LLRs finite
    constexpr float least_noise = 1e-29F; // a signal with no noise is not a dead one
    const float scale = inverse_power(
        std::max(static_cast<float>(noise_variance), decisions->residual_power) + least_noise);
    size_t bit = d_detection.llrs.size();
    d_detection.llrs.resize(bit + layout.bit_count());
    for (const int column : layout.data_columns()) {
        const Constellation& constellation = layout.constellation_at(column);
        d_detection.symbols.push_back(decisions->cells[column]);
        d_detection.equalised.push_back(decisions->equalised[column]);
        constellation.demap(decisions->equalised[column],
                            std::min(decisions->gain[column] * scale, max_precision),
                            &d_detection.llrs[bit]);
        bit += constellation.bits();
    }
}

void DetectionWriter::finish(const ChannelPrior& prior)
{
    const auto mean = [](auto sum, size_t count) {
        return static_cast<double>(sum) / static_cast<double>(std::max<size_t>(count, 1));
    };
    d_detection.report = {};
    d_detection.report.power = mean(d_energy, d_cells);
    d_detection.report.noise_variance = prior.noise_variance;
    d_detection.report.doppler_spread = prior.doppler;
    d_detection.report.delay_spread = rms_delay_spread(prior);
    d_detection.report.iterations = mean(d_iterations, d_symbols);
}

void PaperMethod::process(const Run& run, Detection& detection)
{
    process({run, {}}, detection, nullptr);
}

void PaperMethod::process(const AidedRun& run, Detection& detection, Trace* trace)
{
    DetectionWriter writer(detection, trace);
    receive(run, writer);
    writer.finish(prior());
}

void trace_paths(Trace* trace, std::span<const cf64> coefficients, int basis_size)
{
    if (trace != nullptr && !coefficients.empty())
        trace->add("path_coefficients",
                   {static_cast<int>(coefficients.size()) / basis_size, basis_size}, coefficients);
}

bool is_silent(const cf32* cells, int fft_len)
{
    return std::all_of(cells, cells + fft_len, [](cf32 cell) { return cell == cf32{}; });
}

} // namespace gr::fastfade
