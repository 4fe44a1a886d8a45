// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbols/equaliser_stage.h"

#include "dsp/denormals.h"
#include "dsp/require.h"
#include "papers/method_parts.h"
#include "receiver/symbols/estimator_stage.h"

#include <cmath>
#include <numeric>

namespace gr::fastfade {
namespace {

/// Of those that are known.
float mean_error(std::span<const float> errors)
{
    float sum = 0;
    float count = 0;
    for (const float error : errors) {
        if (error > 0 && std::isfinite(error)) {
            sum += error;
            ++count;
        }
    }
    return count > 0 ? sum / count : 0;
}

} // namespace

EqualiserStage::EqualiserStage(const Grid& grid, MethodSettings settings)
    : d_user(grid), d_antenna_count(take_antennas(settings)), d_decisions(grid.fft_len()),
      d_noise(d_antenna_count)
{
    const ChannelPrior typical{{0}, {1}, 0.3, 0.01}; // which sets the default bandwidth
    const bool is_band_named = settings.contains("bandwidth");
    SettingsReader reader("the equaliser", std::move(settings));
    const MethodParts parts{grid, typical, reader};
    set_basis(stage_basis(grid, reader));
    d_detector = parts.deciding_detector("qr");
    const std::string name = reader.choice("detector", "qr", {"qr", "sis", "one-tap"});
    require(name == "qr" || d_antenna_count == 1, "the detector ", name, " takes one antenna, not ",
            d_antenna_count, ": qr takes up to ", max_antennas);
    // With a good estimate, the ICI outside a band of 7 adds a tenth to the errors at fdT 0.5.
    constexpr int soft_bandwidth = 15;
    if (name == "qr")
        d_soft_qr.emplace(grid.fft_len(), is_band_named ? parts.bandwidth() : soft_bandwidth,
                          d_antenna_count);
    d_least_noise = static_cast<float>(reader.real("noise_variance", 0, 0, 1e20)) / d_user.scale() /
                    d_user.scale();
    reader.finish();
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
    d_antennas.clear();
    for (int a = 0; a < d_antenna_count; ++a)
        d_antennas.push_back({BemChannel(d_basis, fft_len), AlignedVector<cf32>(padded(fft_len)),
                              AlignedVector<float>(padded(fft_len))});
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
    const FlushDenormals flush;
    d_signal_sums.assign(d_antenna_count, 0);
    d_noise_sums.assign(d_antenna_count, 0);
    DetectionWriter writer(detection, nullptr);
    for (size_t n = 0; n < symbols; ++n) {
        const SymbolLayout& layout = d_user.grid().symbol(position + n);
        for (size_t a = 0; AntennaSymbol & antenna : d_antennas) {
            take_cells(&cells[(a * symbols + n) * fft_len],
                       corrections.empty() ? nullptr : &corrections[n * row_len + a * fft_len],
                       antenna);
            ++a;
            for (int q = 0; q < d_basis.size(); ++q, coefficients = coefficients.subspan(fft_len))
                copy_usable(coefficients.first(fft_len), antenna.channel.coefficients()[q]);
        }
        const auto own_errors = errors.empty() ? errors : errors.subspan(n * row_len, row_len);
        const double noise = d_soft_qr && !errors.empty() ? detect_with_errors(layout, own_errors)
                             : d_antenna_count > 1        ? detect_with_residuals(layout)
                                                          : detect_alone(layout, own_errors);
        for (int a = 0; a < d_antenna_count; ++a)
            writer.add(layout, d_antennas[a].channel, a == 0 ? &d_decisions : nullptr, noise, 1);
        tally(layout, std::span(detection.response).last(row_len));
    }
    writer.finish({{0}, {1}, 0, d_least_noise});
    detection.report.power *= d_antenna_count;
    for (int a = 0; a < d_antenna_count; ++a)
        detection.report.antenna_snrs.push_back(d_signal_sums[a] *
                                                inverse_power(static_cast<float>(d_noise_sums[a])));
    if (const auto& snrs = detection.report.antenna_snrs; !errors.empty())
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

double EqualiserStage::detect_alone(const SymbolLayout& layout, std::span<const float> errors)
{
    AntennaSymbol& antenna = d_antennas.front();
    d_decisions.start(layout);
    d_detector->detect(layout, antenna.received.data(), antenna.channel, d_decisions);
    const float noise =
        std::max(d_least_noise, mean_error(errors) / d_user.scale() / d_user.scale());
    d_noise[0] = std::max(noise, d_decisions.residual_power);
    return noise;
}

float EqualiserStage::weight_for(float noise) const
{
    return noise > 0 ? std::sqrt(inverse_power(std::max(noise, d_least_noise))) : 0;
}

double EqualiserStage::detect_with_errors(const SymbolLayout& layout, std::span<const float> errors)
{
    const size_t fft_len = layout.fft_len();
    const float unit = 1 / d_user.scale() / d_user.scale();
    for (int a = 0; AntennaSymbol & antenna : d_antennas) {
        const auto row = errors.subspan(a * fft_len, fft_len);
        const bool is_lost = is_silent(antenna.received.data(), layout.fft_len());
        std::ranges::transform(row, antenna.weights.begin(),
                               [&](float error) { return is_lost ? 0 : weight_for(unit * error); });
        d_noise[a++] = unit * mean_error(row);
    }
    d_soft_qr->detect(layout, d_antennas, d_decisions);
    return 1;
}

/// Antennas may differ in their noise, which a first detection measures for the second.
double EqualiserStage::detect_with_residuals(const SymbolLayout& layout)
{
    constexpr float guessed_share = 0.01F; // of the received power
    constexpr float least_misfit = 1e-4F;  // of that guess: float resolves no more than 60 dB
    const int fft_len = layout.fft_len();
    for (int a = 0; const AntennaSymbol& antenna : d_antennas)
        d_noise[a++] = guessed_share * elementwise().energy(antenna.received.data(), fft_len) /
                       static_cast<float>(fft_len);
    const auto detect = [&] {
        for (int a = 0; AntennaSymbol & antenna : d_antennas)
            std::fill_n(antenna.weights.begin(), fft_len, weight_for(d_noise[a++]));
        d_soft_qr->detect(layout, d_antennas, d_decisions);
    };
    detect();
    for (int a = 0; float& noise : d_noise) {
        const float misfit = std::max(d_soft_qr->misfit(a++), least_misfit);
        noise = noise > 0 ? std::max(noise, d_least_noise) * misfit : 0;
    }
    detect();
    return 1;
}

void EqualiserStage::tally(const SymbolLayout& layout, std::span<const cf32> responses)
{
    for (int a = 0; a < d_antenna_count; ++a, responses = responses.subspan(layout.fft_len())) {
        for (const auto columns : {layout.data_columns(), layout.pilot_columns()}) {
            for (const int k : columns)
                d_signal_sums[a] += std::norm(responses[k]);
            d_noise_sums[a] += d_noise[a] * static_cast<double>(columns.size());
        }
    }
}

} // namespace gr::fastfade
