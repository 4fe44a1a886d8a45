// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/follow/phase_turn.h"

#include <numbers>

namespace gr::fastfade {

void PhaseTurn::add(const Correlations& correlations, const Stretch& stretch)
{
    std::complex<double> sum;
    for (int band = 0; band < bands; ++band) {
        d_bands.at(band) += correlations.at(band);
        sum += correlations.at(band);
    }
    if (sum == 0.0) // the stream has no such row
        return;
    d_sum += sum;
    d_squares += sum * sum;
    d_norms += std::norm(sum);
    d_sums.count += stretch.count;
    d_sums.lag += stretch.count * stretch.lag;
    d_sums.time += stretch.count * stretch.time;
    d_sums.carrier_offset += stretch.count * stretch.carrier_offset;
    ++d_rows;
}

/// Its variance is what noise explains, or the rows' scatter where fading adds more.
Measured PhaseTurn::cycles() const
{
    constexpr double significant = 6; // times the power that chance gives the sum
    constexpr double most_coherent = 0.97;
    const double square = std::min(squared(coherence()), most_coherent);
    if (square * d_sums.count < significant)
        return {};
    const double across = (d_norms - (d_squares * std::conj(d_sum) / d_sum).real()) / 2;
    const double scatter = d_rows > 1 ? across / std::norm(d_sum) * d_rows / (d_rows - 1) : 0;
    const double variance = std::max((1 - square) / (2 * square * d_sums.count), scatter);
    return {std::arg(d_sum) / (2 * std::numbers::pi), variance / squared(2 * std::numbers::pi)};
}

/// Of a line through the bands' turns, in cycles per band. Fading makes them scatter about it.
Measured PhaseTurn::slope(double cycles_variance) const
{
    constexpr double caution = 4; // neighbouring bands fade together, so they scatter too little
    double weight = 0;
    double x = 0; // weighted sums of the band's number and of its turn
    double y = 0;
    double xx = 0;
    double xy = 0;
    double yy = 0;
    int points = 0;
    for (int band = 0; band < bands; ++band) {
        const double w = std::norm(d_bands.at(band));
        const double turn = std::arg(d_bands.at(band) * std::conj(d_sum)) / (2 * std::numbers::pi);
        points += w > 0 ? 1 : 0;
        weight += w;
        x += w * band;
        y += w * turn;
        xx += w * band * band;
        xy += w * band * turn;
        yy += w * turn * turn;
    }
    if (points < bands / 2)
        return {};
    xx -= x * x / weight;
    xy -= x * y / weight;
    yy -= y * y / weight;
    const double scatter = caution * (yy - xy * xy / xx) / (points - 2);
    return {xy / xx, std::max(scatter, cycles_variance * weight) / xx};
}

MeasuredOffsets PhaseTurn::offsets(double clock_offset, double width) const
{
    const Measured turn = cycles();
    if (!turn.is_known())
        return {};
    const double lag = d_sums.lag / d_sums.count;
    const double band_cycles = lag * width / bands;
    const Measured tilt = slope(turn.variance);
    return {{d_sums.carrier_offset / d_sums.count + turn.value / lag, turn.variance / squared(lag)},
            {clock_offset + tilt.value / band_cycles, tilt.variance / squared(band_cycles)},
            lag,
            d_sums.time / d_sums.count,
            coherence()};
}

} // namespace gr::fastfade
