// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/fractional_delay.h"

#include "channel/kernels.h"

#include <cmath>
#include <numbers>

namespace gr::fastfade {
namespace {

constexpr int phases = 256;

/// The weights for fractions 0, 1 / phases, ..., 1, and one more in case a fraction rounds to 1.
const std::vector<std::array<float, sinc_len>>& phase_table()
{
    static const auto table = [] {
        std::vector<std::array<float, sinc_len>> rows(phases + 2);
        for (int phase = 0; phase <= phases; ++phase)
            rows[phase] = sinc_weights(static_cast<double>(phase) / phases);
        return rows;
    }();
    return table;
}

} // namespace

std::array<float, sinc_len> sinc_weights(double fraction)
{
    constexpr double kaiser_beta = 7.5;
    const double peak = std::cyl_bessel_i(0.0, kaiser_beta);
    std::array<float, sinc_len> weights{};
    for (int i = 0; i < sinc_len; ++i) {
        const double time = i - sinc_centre - fraction;
        const double edge = 2 * time / sinc_len;
        const double window = std::cyl_bessel_i(0.0, kaiser_beta * std::sqrt(1 - edge * edge));
        const double angle = std::numbers::pi * time;
        weights[i] = static_cast<float>((time == 0 ? 1 : std::sin(angle) / angle) * window / peak);
    }
    return weights;
}

std::array<float, sinc_len> tabled_sinc_weights(double fraction)
{
    const int phase = static_cast<int>(fraction * phases);
    const auto share = static_cast<float>(fraction * phases - phase);
    std::array<float, sinc_len> weights = phase_table()[phase];
    const auto& upper = phase_table()[phase + 1];
    for (int i = 0; i < sinc_len; ++i)
        weights[i] += share * (upper[i] - weights[i]);
    return weights;
}

void ClockDrift::set_offset_ppm(double offset_ppm)
{
    d_offset = offset_ppm * 1e-6;
}

void ClockDrift::push(std::span<const cf32> in, std::vector<cf32>& out)
{
    d_input.insert(d_input.end(), in.begin(), in.end());
    if (d_input.size() >= sinc_len)
        resample(d_input.size() - sinc_len + 1, out);
    d_input.erase(d_input.begin(), d_input.begin() + static_cast<ptrdiff_t>(d_first));
    d_first = 0;
}

void ClockDrift::flush(std::vector<cf32>& out)
{
    const size_t size = d_input.size();
    d_input.resize(size + sinc_len);
    resample(size - std::min<size_t>(size, sinc_centre), out);
    d_input.resize(size);
}

void ClockDrift::resample(size_t end, std::vector<cf32>& out)
{
    if (d_first >= end)
        return;
    if (d_offset == 0 && d_fraction == 0) {
        const cf32* centre = d_input.data() + sinc_centre;
        out.insert(out.end(), centre + d_first, centre + end);
        d_first = end;
        return;
    }
    const auto& table = phase_table();
    while (d_first < end) {
        const int phase = static_cast<int>(d_fraction * phases);
        out.push_back(channel_kernels::blended_product(
            table[phase].data(), table[phase + 1].data(),
            static_cast<float>(d_fraction * phases - phase), &d_input[d_first], sinc_len));
        d_fraction += d_offset;
        if (d_fraction < 0) {
            d_fraction += 1;
        } else if (d_fraction >= 1) {
            d_fraction -= 1;
            d_first += 2;
        } else {
            d_first += 1;
        }
    }
}

} // namespace gr::fastfade
