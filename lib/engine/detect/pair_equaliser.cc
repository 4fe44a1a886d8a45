// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/detect/pair_equaliser.h"

#include "grid/alamouti.h"

#include <cmath>

namespace gr::fastfade {
namespace {

constexpr float port_share = alamouti_gain * alamouti_gain;

/// One of a pair's two unknowns: its row of the normal equations, and its site about its mean.
struct Unknown {
    float gram = least_cell_precision;
    cf32 information;
    float site_precision;
    cf32 pull;

    Unknown(cf32 site_offset, float site_variance)
        : site_precision(1 / std::max(site_variance, least_cell_variance)),
          pull(site_offset * site_precision)
    {
    }
};

/// The change from the mean, and its precision, once `other` is integrated out.
std::pair<cf32, float> without(const Unknown& own, const Unknown& other, cf32 cross)
{
    const float variance = 1 / (other.gram + other.site_precision);
    const float precision = std::max(own.gram - std::norm(cross) * variance, least_cell_precision);
    return {(own.information - cross * (other.information + other.pull) * variance) / precision,
            precision};
}

/// Nothing says how the ports share an opaque cell, so only its magnitude can be told.
void measure_opaque(AntennaRuns runs, int symbol, const Plane<float>& weights, SoftCells& cells)
{
    for (const int k : runs[0].shape.layouts[symbol]->opaque_columns()) {
        float precision = least_cell_precision;
        float energy = 1; // the noise of one antenna is part of any equalised cell
        for (int a = 0; const AntennaRun& run : runs) {
            const float weight = weights[a++][k];
            precision += weight * port_share *
                         (std::norm(run.response(0, symbol, 0)[k]) +
                          std::norm(run.response(0, symbol, 1)[k]));
            energy += weight * std::norm(run.channel.residual[symbol][k]) - 1;
        }
        cells.equalised[symbol][k] = std::sqrt(std::max(energy, 0.0F) / precision);
        cells.precision[symbol][k] = precision;
    }
}

} // namespace

void equalise_pairs(AntennaRuns runs, int symbol, const Plane<float>& weights, SoftCells& cells)
{
    const RunShape& shape = runs[0].shape;
    const std::span<const int> columns = shape.layouts[symbol]->data_columns();
    const cf32* const means = cells.mean[symbol];
    const std::pair sites = cells.sites(shape, symbol);
    std::copy_n(means, shape.columns(), cells.equalised[symbol]);
    std::fill_n(cells.precision[symbol], shape.columns(), least_cell_precision);
    for (size_t i = 0; i < columns.size(); i += 2) {
        const int k1 = columns[i];
        const int k2 = columns[i + 1];
        Unknown first(sites.first[k1] - means[k1], sites.second[k1]);
        Unknown second(std::conj(sites.first[k2] - means[k2]), sites.second[k2]);
        cf32 cross = 0;
        for (int a = 0; const AntennaRun& run : runs) {
            const auto add_cell = [&](cf32 left, cf32 right, cf32 residual, float weight) {
                first.gram += port_share * weight * std::norm(left);
                second.gram += port_share * weight * std::norm(right);
                cross += port_share * weight * std::conj(left) * right;
                first.information += alamouti_gain * weight * std::conj(left) * residual;
                second.information += alamouti_gain * weight * std::conj(right) * residual;
            };
            const cf32* const h0 = run.response(0, symbol, 0);
            const cf32* const h1 = run.response(0, symbol, 1);
            const cf32* const residual = run.channel.residual[symbol];
            add_cell(h0[k1], -h1[k1], residual[k1], weights[a][k1]);
            add_cell(std::conj(h1[k2]), std::conj(h0[k2]), std::conj(residual[k2]), weights[a][k2]);
            ++a;
        }
        const auto [first_change, first_precision] = without(first, second, cross);
        const auto [second_change, second_precision] = without(second, first, std::conj(cross));
        cells.equalised[symbol][k1] += first_change;
        cells.equalised[symbol][k2] += std::conj(second_change);
        cells.precision[symbol][k1] = first_precision;
        cells.precision[symbol][k2] = second_precision;
    }
    measure_opaque(runs, symbol, weights, cells);
}

} // namespace gr::fastfade
