// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/correct/coupling.h"

#include "dsp/elementwise.h"

#include <cmath>
#include <optional>

namespace gr::fastfade {
namespace {

/// The gain and delay that predict `to` from `from` best, where that pays.
std::optional<AlignedVector<cf32>> fit_coupling(const RunShape& shape, const Plane<cf32>& from,
                                                const Plane<cf32>& to)
{
    constexpr double least_coherence = 0.3; // of the power: less gains under 1.5 dB
    constexpr double by_chance = 20;        // over the pilots: ten deviations of the best delay's
    constexpr double longest_cable = 8;     // samples
    constexpr double finest_step = 1e-3;    // which leaves -60 dB at the band's edge
    const Elementwise& row = elementwise();
    const int size = shape.fft_len;
    AlignedVector<cf32> cross(shape.columns());
    AlignedVector<cf32> ramp(shape.columns());
    for (int n = 0; n < shape.symbols; ++n) {
        row.multiply_conj(from[n], to[n], ramp.data(), size);
        row.add_scaled(cross.data(), ramp.data(), 1.0F, cross.data(), size);
    }
    const auto match = [&](double delay) {
        fill_phasor(0, -delay / size, ramp.data(), size);
        return row.dot(ramp.data(), cross.data(), size);
    };
    double delay = 0;
    double reach = longest_cable;
    double step = 0.5;
    while (step > finest_step) {
        const double middle = delay;
        float best = std::norm(match(delay));
        for (int i = -static_cast<int>(reach / step); i * step <= reach; ++i) {
            if (const float power = std::norm(match(middle + i * step)); power > best) {
                best = power;
                delay = middle + i * step;
            }
        }
        reach = step;
        step /= 4;
    }
    const cf32 correlation = match(delay);
    const float energy = row.energy(from.data(), static_cast<int>(from.size()));
    const double coherence =
        std::norm(correlation) / (energy * row.energy(to.data(), static_cast<int>(to.size())));
    if (!(coherence > std::max(least_coherence, by_chance / shape.pilots(shape.symbols))))
        return std::nullopt;
    row.scale(ramp.data(), correlation / energy, ramp.data(), size);
    return ramp;
}

} // namespace

std::vector<Coupling> find_couplings(AntennaRuns runs, bool is_swamped)
{
    std::vector<Coupling> couplings;
    if (runs.size() < 2)
        return couplings;
    const RunShape& shape = runs[0].shape;
    PerAntenna<Plane<cf32>> noises;
    for (int to = 0; to < std::ssize(runs); ++to) {
        noises[to].reset(shape.symbols, shape.fft_len);
        for (int n = 0; n < shape.symbols; ++n) {
            if (is_swamped)
                std::copy_n(runs[to].received[n], shape.fft_len, noises[to][n]);
            else
                for (const int column : shape.layouts[n]->pilot_columns())
                    noises[to][n][column] = runs[to].channel.residual[n][column];
        }
        for (int from = 0; from < to; ++from) {
            if (auto factors = fit_coupling(shape, noises[from], noises[to])) {
                couplings.push_back({from, to, std::move(*factors)});
                subtract(couplings.back(), shape, noises);
            }
        }
    }
    return couplings;
}

void subtract(const Coupling& coupling, const RunShape& shape, PerAntenna<Plane<cf32>>& cells)
{
    for (int n = 0; n < shape.symbols; ++n)
        for (int k = 0; k < shape.fft_len; ++k)
            cells[coupling.to][n][k] -= coupling.factors[k] * cells[coupling.from][n][k];
}

} // namespace gr::fastfade
