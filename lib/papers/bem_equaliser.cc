// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/bem_equaliser.h"

#include "dsp/require.h"

namespace gr::fastfade {
namespace {

/// An estimator and an equaliser must agree on the basis, so no prior may choose it.
MethodSettings with_fixed_basis(MethodSettings settings)
{
    settings.try_emplace("basis_size", "3");
    settings.try_emplace("basis_doppler", "0.3");
    return settings;
}

} // namespace

MethodSettings estimator_settings(MethodSettings settings)
{
    for (const char* name : {"detector", "bandwidth"})
        require(!settings.contains(name), name,
                " is a setting of the equaliser, not the estimator");
    settings["detector"] = "none";
    return with_fixed_basis(std::move(settings));
}

// The default bandwidth is the one for fdT 0.3 at 20 dB.
BemEqualiser::BemEqualiser(const Grid& grid, const MethodSettings& settings)
    : BemEqualiser(grid, {{0}, {1}, 0.3, 0.01}, {"the equaliser", with_fixed_basis(settings)})
{
}

BemEqualiser::BemEqualiser(const Grid& grid, const ChannelPrior& typical, SettingsReader settings)
    : d_grid(grid), d_basis(MethodParts{grid, typical, settings}.basis()),
      d_detector(MethodParts{grid, typical, settings}.deciding_detector("qr")),
      d_noise_variance(settings.real("noise_variance", 0, 0, 1e20)),
      d_channel(d_basis, grid.fft_len()), d_decisions(grid.fft_len()),
      d_received(padded(grid.fft_len()))
{
    settings.finish();
}

void BemEqualiser::process(uint64_t position, std::span<const cf32> cells,
                           std::span<const cf32> coefficients, Detection& detection)
{
    const size_t fft_len = d_grid.fft_len();
    require(cells.size() % fft_len == 0 && coefficients.size() == cells.size() * d_basis.size(),
            "coefficients must have ", d_basis.size(), " rows of ", fft_len, " for each symbol");
    DetectionWriter writer(detection, nullptr);
    for (; !cells.empty(); cells = cells.subspan(fft_len)) {
        const SymbolLayout& layout = d_grid.symbol(position++);
        copy_usable(cells.first(fft_len), d_received.data());
        for (int q = 0; q < d_basis.size(); ++q, coefficients = coefficients.subspan(fft_len))
            copy_usable(coefficients.first(fft_len), d_channel.coefficients()[q]);
        d_decisions.start(layout);
        d_detector->detect(layout, d_received.data(), d_channel, d_decisions);
        writer.add(layout, d_channel, &d_decisions, d_noise_variance, 1);
    }
    writer.finish({{0}, {1}, 0, d_noise_variance});
}

} // namespace gr::fastfade
