// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbols/equaliser_stage.h"

#include "dsp/denormals.h"
#include "dsp/require.h"
#include "papers/method_parts.h"
#include "receiver/symbols/estimator_stage.h"

#include <numeric>
#include <utility>

namespace gr::fastfade {

EqualiserStage::EqualiserStage(const Grid& grid, MethodSettings settings)
    : d_user(grid), d_antenna_count(take_antennas(settings)),
      d_is_band_named(settings.contains("bandwidth")),
      d_settings("the equaliser", std::move(settings)), d_pool(grid, d_settings)
{
    set_basis(stage_basis(grid, d_settings));
    d_least_noise = static_cast<float>(d_settings.real("noise_variance", 0, 0, 1e20)) /
                    d_user.scale() / d_user.scale();
    while (d_jobs.size() < d_pool.depth())
        d_jobs.push_back(make_job());
    d_settings.finish();
}

EqualiserStage::Job EqualiserStage::make_job()
{
    const Grid& grid = d_user.grid();
    const ChannelPrior typical{{0}, {1}, 0.3, 0.01}; // which sets the default bandwidth
    const MethodParts parts{grid, typical, d_settings};
    std::unique_ptr<HardDetector> detector = parts.deciding_detector("qr");
    const std::string name = d_settings.choice("detector", "qr", {"qr", "sis", "one-tap"});
    require(name == "qr" || d_antenna_count == 1, "the detector ", name, " takes one antenna, not ",
            d_antenna_count, ": qr takes up to ", max_antennas);
    // With a good estimate, the ICI outside a band of 7 adds a tenth to the errors at fdT 0.5.
    constexpr int soft_bandwidth = 15;
    std::optional<SoftQr> soft_qr;
    if (name == "qr")
        soft_qr.emplace(grid.fft_len(), d_is_band_named ? parts.bandwidth() : soft_bandwidth,
                        d_antenna_count);
    return {{std::move(detector), std::move(soft_qr), grid.fft_len(), d_least_noise}};
}

void EqualiserStage::set_basis(Basis basis)
{
    const int fft_len = d_user.grid().fft_len();
    require(basis.size() > 0 && std::ranges::all_of(basis.functions,
                                                    [&](const auto& function) {
                                                        return std::ssize(function) >= fft_len;
                                                    }),
            "a basis must have at least one row of at least ", fft_len, " samples");
    d_basis = std::move(basis);
    ++d_basis_number;
}

void EqualiserStage::process(uint64_t position, std::span<const cf32> cells,
                             std::span<const cf32> coefficients, std::span<const float> errors,
                             std::span<const cf32> corrections, Detection& detection)
{
    const size_t fft_len = d_user.grid().fft_len();
    const size_t row_len = d_antenna_count * fft_len;
    const size_t symbols = cells.size() / row_len;
    require(cells.size() % row_len == 0 && coefficients.size() == cells.size() * d_basis.size(),
            "coefficients must have ", d_basis.size(), " rows of ", fft_len, " for each symbol");
    require(errors.empty() || errors.size() == cells.size(),
            "errors must have the shape of the cells");
    require(corrections.empty() || corrections.size() == cells.size(),
            "corrections must have the shape of the cells");
    while (d_collected < d_submitted) { // of a call that was interrupted
        ++d_collected;
        d_pool.finish_oldest();
    }
    const size_t channel_len = row_len * d_basis.size();
    size_t n = 0;
    const auto row_of = [&](auto values) {
        return values.empty() ? values : values.subspan(n * row_len, row_len);
    };
    const auto refill = [&] {
        for (; n < symbols && d_submitted - d_collected < d_jobs.size(); ++n)
            submit(position + n, &cells[n * fft_len], symbols * fft_len,
                   coefficients.subspan(n * channel_len, channel_len), row_of(errors),
                   row_of(corrections));
    };
    collect(symbols, refill, detection);
}

void EqualiserStage::submit(uint64_t position, const cf32* cells, size_t stride,
                            std::span<const cf32> coefficients, std::span<const float> errors,
                            std::span<const cf32> corrections)
{
    const FlushDenormals flush;
    const int fft_len = d_user.grid().fft_len();
    Job& job = d_jobs[d_submitted++ % d_jobs.size()];
    SymbolEqualiser& equaliser = job.equaliser;
    job.position = position;
    if (std::exchange(job.basis_number, d_basis_number) != d_basis_number) {
        equaliser.antennas.clear();
        for (int a = 0; a < d_antenna_count; ++a)
            equaliser.antennas.push_back({BemChannel(d_basis, fft_len),
                                          AlignedVector<cf32>(padded(fft_len)),
                                          AlignedVector<float>(padded(fft_len))});
    }
    for (size_t a = 0; AntennaSymbol & antenna : equaliser.antennas) {
        take_cells(cells + a * stride, corrections.empty() ? nullptr : &corrections[a * fft_len],
                   antenna);
        ++a;
        for (int q = 0; q < d_basis.size(); ++q, coefficients = coefficients.subspan(fft_len))
            copy_usable(coefficients.first(fft_len), antenna.channel.coefficients()[q]);
    }
    const float unit = 1 / d_user.scale() / d_user.scale();
    equaliser.errors.resize(errors.size());
    std::ranges::transform(errors, equaliser.errors.begin(),
                           [&](float error) { return unit * error; });

    // What a live estimator has shed is not worth the time either.
    const bool is_void = d_pool.is_live() && !errors.empty() && std::ranges::max(errors) == 0;
    const SymbolLayout& layout = d_user.grid().symbol(position);
    d_pool.submit(1, SoftQr::ample_passes,
                  [&equaliser, &layout, is_void](const PassBudget& budget) {
                      return equaliser.detect(layout, is_void ? 0 : budget.passes());
                  });
}

void EqualiserStage::collect(Detection& detection)
{
    collect(
        1, [] {}, detection);
}

void EqualiserStage::collect(size_t symbols, const std::function<void()>& refill,
                             Detection& detection)
{
    const FlushDenormals flush;
    const size_t row_len = static_cast<size_t>(d_antenna_count) * d_user.grid().fft_len();
    d_signal_sums.assign(d_antenna_count, 0);
    d_noise_sums.assign(d_antenna_count, 0);
    DetectionWriter writer(detection, nullptr);
    uint64_t position = 0;
    bool has_errors = false;
    for (size_t n = 0; n < symbols; ++n) {
        refill();
        const Job& job = d_jobs[d_collected++ % d_jobs.size()];
        d_pool.finish_oldest();
        const SymbolEqualiser& equaliser = job.equaliser;
        const SymbolLayout& layout = d_user.grid().symbol(job.position);
        for (int a = 0; a < d_antenna_count; ++a)
            writer.add(layout, equaliser.antennas[a].channel,
                       a == 0 ? &equaliser.decisions() : nullptr, equaliser.llr_noise(), 1);
        tally(layout, equaliser, std::span(detection.response).last(row_len));
        position = job.position - n;
        has_errors = !equaliser.errors.empty();
    }
    writer.finish({{0}, {1}, 0, d_least_noise});
    detection.report.power *= d_antenna_count;
    for (int a = 0; a < d_antenna_count; ++a)
        detection.report.antenna_snrs.push_back(d_signal_sums[a] *
                                                inverse_power(static_cast<float>(d_noise_sums[a])));
    if (const auto& snrs = detection.report.antenna_snrs; has_errors)
        detection.report.noise_variance =
            detection.report.power *
            inverse_power(static_cast<float>(std::reduce(snrs.begin(), snrs.end())));
    d_user.give_back(position, static_cast<int>(symbols), detection);
}

void EqualiserStage::take_cells(const cf32* cells, const cf32* corrections, AntennaSymbol& antenna)
{
    const int fft_len = d_user.grid().fft_len();
    cf32* const row = antenna.received.data();
    d_user.take_row(cells, row);
    if (corrections == nullptr || is_silent(row, fft_len))
        return;
    elementwise().add_scaled(cells, corrections, -1.0F, row, fft_len);
    d_user.take_row(row, row);
}

void EqualiserStage::tally(const SymbolLayout& layout, const SymbolEqualiser& equaliser,
                           std::span<const cf32> responses)
{
    for (int a = 0; a < d_antenna_count; ++a, responses = responses.subspan(layout.fft_len())) {
        for (const auto columns : {layout.data_columns(), layout.pilot_columns()}) {
            for (const int k : columns)
                d_signal_sums[a] += std::norm(responses[k]);
            d_noise_sums[a] += equaliser.noise(a) * static_cast<double>(columns.size());
        }
    }
}

} // namespace gr::fastfade
