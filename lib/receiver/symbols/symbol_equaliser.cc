// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbols/symbol_equaliser.h"

#include "dsp/elementwise.h"
#include "papers/paper_method.h"

#include <cmath>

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

SymbolEqualiser::SymbolEqualiser(std::unique_ptr<HardDetector> detector,
                                 std::optional<SoftQr> soft_qr, int fft_len, float least_noise)
    : d_detector(std::move(detector)), d_soft_qr(std::move(soft_qr)), d_least_noise(least_noise),
      d_decisions(fft_len)
{
}

Outcome SymbolEqualiser::detect(const SymbolLayout& layout, int most_passes)
{
    d_noise.assign(antennas.size(), 0);
    d_llr_noise = 1;
    if (most_passes == 0) {
        erase(layout);
        return {};
    }
    if (d_soft_qr && !errors.empty())
        return {.passes = detect_with_errors(layout, most_passes)};
    if (antennas.size() > 1)
        return {.passes = detect_with_residuals(layout, most_passes)};
    detect_alone(layout);
    return {.passed = true, .passes = 1};
}

void SymbolEqualiser::erase(const SymbolLayout& layout)
{
    d_decisions.start(layout);
    std::ranges::fill(d_decisions.equalised, cf32());
    std::ranges::fill(d_decisions.gain, 0.0F);
}

void SymbolEqualiser::detect_alone(const SymbolLayout& layout)
{
    AntennaSymbol& antenna = antennas.front();
    d_decisions.start(layout);
    d_detector->detect(layout, antenna.received.data(), antenna.channel, d_decisions);
    const float noise = std::max(d_least_noise, mean_error(errors));
    d_noise[0] = std::max(noise, d_decisions.residual_power);
    d_llr_noise = noise;
}

float SymbolEqualiser::weight_for(float noise) const
{
    return noise > 0 ? std::sqrt(inverse_power(std::max(noise, d_least_noise))) : 0;
}

int SymbolEqualiser::detect_with_errors(const SymbolLayout& layout, int most_passes)
{
    const size_t fft_len = layout.fft_len();
    for (int a = 0; AntennaSymbol & antenna : antennas) {
        const auto row = std::span(errors).subspan(a * fft_len, fft_len);
        const bool is_lost = is_silent(antenna.received.data(), layout.fft_len());
        std::ranges::transform(row, antenna.weights.begin(),
                               [&](float error) { return is_lost ? 0 : weight_for(error); });
        d_noise[a++] = mean_error(row);
    }
    return d_soft_qr->detect(layout, antennas, most_passes, d_decisions);
}

/// Antennas may differ in their noise, which a first detection measures for the second.
int SymbolEqualiser::detect_with_residuals(const SymbolLayout& layout, int most_passes)
{
    constexpr float guessed_share = 0.01F; // of the received power
    constexpr float least_misfit = 1e-4F;  // of that guess: float resolves no more than 60 dB
    const int fft_len = layout.fft_len();
    for (int a = 0; const AntennaSymbol& antenna : antennas)
        d_noise[a++] = guessed_share * elementwise().energy(antenna.received.data(), fft_len) /
                       static_cast<float>(fft_len);
    const auto detect = [&] {
        for (int a = 0; AntennaSymbol & antenna : antennas)
            std::fill_n(antenna.weights.begin(), fft_len, weight_for(d_noise[a++]));
        return d_soft_qr->detect(layout, antennas, most_passes, d_decisions);
    };
    detect();
    for (int a = 0; float& noise : d_noise) {
        const float misfit = std::max(d_soft_qr->misfit(a++), least_misfit);
        noise = noise > 0 ? std::max(noise, d_least_noise) * misfit : 0;
    }
    return detect();
}

} // namespace gr::fastfade
