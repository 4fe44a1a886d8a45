// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbols/soft_qr.h"

#include <array>
#include <cmath>
#include <numeric>

namespace gr::fastfade {
namespace {

struct Posterior {
    cf32 mean;
    float variance;
};

/// Of a point that was seen as `value`, and whose nearest is `decided`.
Posterior posterior_of(const Constellation& constellation, cf32 value, float precision,
                       cf32 decided)
{
    constexpr float negligible = 10; // nats: a point so much less likely moves no mean
    std::array<float, 8> llrs{};
    constellation.demap(value, precision, llrs.data());
    const auto is_sure = [](float llr) { return std::abs(llr) > negligible; };
    if (std::all_of(llrs.begin(), llrs.begin() + constellation.bits(), is_sure))
        return {decided, 0};

    const float nearest = std::norm(value - decided);
    float total = 0;
    cf32 sum = 0;
    float energy = 0;
    for (const cf32 point : constellation.points()) {
        const float excess = precision * (std::norm(value - point) - nearest);
        if (excess > negligible)
            continue;
        const float weight = std::exp(-std::max(excess, 0.0F));
        total += weight;
        sum += weight * (point - decided);
        energy += weight * std::norm(point - decided);
    }
    return {decided + sum / total, std::max(0.0F, energy / total - std::norm(sum / total))};
}

} // namespace

SoftQr::SoftQr(int fft_len, int bandwidth, int antennas)
    : d_size(fft_len), d_qr(fft_len, bandwidth, antennas),
      d_residuals(antennas, padded(fft_len) + max_lanes), d_misfits(antennas), d_loading(fft_len),
      d_offsets(fft_len), d_means(padded(fft_len)), d_conj_changes(fft_len + max_lanes)
{
}

// Like the paper's detector, each pass solves for the change from the last one's means, whose
// residual is exact. That cancels the ICI from outside the band.
int SoftQr::detect(const SymbolLayout& layout, std::span<AntennaSymbol> antennas, int most_passes,
                   HardDecisions& decisions)
{
    constexpr float usual_scatter = 1.25F; // of a symbol's misfit, which earns it no more noise
    const float* const unknown = layout.unknown_power();
    for (int a = 0; const AntennaSymbol& antenna : antennas)
        d_qr.form(a++, antenna.channel, unknown, antenna.weights.data());
    std::transform(unknown, unknown + d_size, d_loading.begin(), inverse_power);
    d_qr.factorise(unknown, d_loading.data());

    decisions.start(layout);
    decisions.residual_power = 0;
    std::ranges::copy(decisions.cells, d_means.begin());
    update_residuals(layout, antennas);
    float noise = 1;
    for (int pass = 0; pass < most_passes; ++pass) {
        for (int k = 0; k < d_size; ++k)
            d_offsets[k] = -d_means[k] * d_loading[k];
        d_qr.rotate(unknown, d_residuals, d_offsets.data());
        const bool has_changed = substitute(layout, noise, decisions);
        update_residuals(layout, antennas);
        if (!has_changed)
            return pass + 1;
        const float misfit =
            std::reduce(d_misfits.begin(), d_misfits.end()) / static_cast<float>(antennas.size());
        noise = std::max(1.0F, misfit / usual_scatter);
    }
    return most_passes;
}

void SoftQr::update_residuals(const SymbolLayout& layout, std::span<AntennaSymbol> antennas)
{
    const size_t cells = layout.data_columns().size() + layout.pilot_columns().size();
    for (int a = 0; AntennaSymbol & antenna : antennas) {
        cf32* const residual = d_residuals[a];
        antenna.channel.subtract(d_means.data(), antenna.received.data(), residual);
        elementwise().weigh(residual, antenna.weights.data(), residual, padded(d_size));
        float sum = 0;
        for (const auto columns : {layout.data_columns(), layout.pilot_columns()})
            for (const int k : columns)
                sum += std::norm(residual[k]);
        d_misfits[a++] = sum / static_cast<float>(std::max<size_t>(cells, 1));
    }
}

bool SoftQr::substitute(const SymbolLayout& layout, float noise, HardDecisions& decisions)
{
    constexpr float least_information = 1e-4F; // of the prior's: less is lost in rounding
    std::ranges::fill(d_conj_changes, cf32{});
    d_doubts.clear();
    int nearest_change = d_size;
    bool has_changed = false;
    for (int i = d_size - 1; i >= 0; --i) {
        if (layout.unknown_power()[i] == 0)
            continue;
        const cf32* const row = d_qr.upper(i);
        const float pivot = d_qr.inverse_pivot(i) > 0 ? row->real() : 0;
        const float information = pivot - d_loading[i];
        cf32 equalised = 0;
        float precision = 0;
        if (information > least_information * d_loading[i]) {
            const int end = i + d_qr.row_length(i);
            float doubt = 0;
            for (auto later = d_doubts.rbegin(); later != d_doubts.rend() && later->column < end;
                 ++later)
                doubt += std::norm(row[later->column - i] / information) * later->variance;
            cf32 rest = d_qr.rotated(i);
            if (nearest_change < end)
                rest -= rows::dot(&d_conj_changes[i], row, d_qr.row_length(i));
            equalised = (d_means[i] * pivot + rest) / information;
            precision = 1 / (noise / information + doubt);
        }

        Posterior cell{};
        if (layout.data_mask()[i] == 0) {
            cell.variance = 1 / (precision + d_loading[i]);
            cell.mean = equalised * precision * cell.variance;
        } else {
            const Constellation& constellation = layout.constellation_at(i);
            has_changed |= decisions.decide(constellation, i, equalised, precision) != cf32{};
            cell = posterior_of(constellation, equalised, precision, decisions.cells[i]);
        }
        d_conj_changes[i] = std::conj(cell.mean - d_means[i]);
        d_means[i] = cell.mean;
        if (d_conj_changes[i] != cf32{})
            nearest_change = i;
        if (cell.variance > 0)
            d_doubts.push_back({i, cell.variance});
    }
    return has_changed;
}

} // namespace gr::fastfade
