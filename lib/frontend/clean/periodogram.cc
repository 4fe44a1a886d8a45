// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/clean/periodogram.h"

#include "dsp/elementwise.h"
#include "dsp/sample_kernels.h"

#include <cmath>
#include <numbers>
#include <numeric>

namespace gr::fastfade {

Prominence::Prominence(const SignalTraits& traits)
{
    constexpr double reference_share = 0.3;
    // The reference of a Rayleigh channel is 1.2 times its mean, and 1 peak in 4,000 reaches this.
    constexpr float least_prominence = 7;

    smoothing = (slots + traits.fft_len - 1) / traits.fft_len;
    const auto slot_at = [&](double frequency) {
        return std::clamp(static_cast<int>((frequency + 0.5) * slots), 0, slots - 1);
    };
    first_own = slot_at(traits.lowest);
    own_count = slot_at(traits.highest) + 1 - first_own;
    reference_rank = static_cast<int>(reference_share * traits.occupied * slots);
    least = least_prominence * traits.boost;
}

Periodogram::Periodogram(int size, const Prominence& prominence)
    : d_fft(size), d_window(size), d_weighed(size), d_bins(size), d_smoothing(prominence.smoothing),
      d_rough_slots(Prominence::slots + d_smoothing), d_slots(Prominence::slots)
{
    for (int n = 0; n < size; ++n) {
        const double sine = std::sin(std::numbers::pi * n / size);
        d_window[n] = static_cast<float>(n % 2 == 0 ? sine * sine : -sine * sine);
    }
}

void Periodogram::measure(const cf32* samples, float most_power, cf32* spectrum)
{
    constexpr float dynamic_range = 1e9F; // of a float's FFT, with room to spare
    const Elementwise& row = elementwise();
    const int size = d_fft.size();
    sample_kernels().limit_and_weigh(samples, most_power, d_window.data(), d_weighed.data(), size);
    d_fft.forward(d_weighed.data(), spectrum);
    std::ranges::fill(d_bins, 0.0F);
    row.add_power(spectrum, 1, d_bins.data(), size);
    d_floor = row.sum(d_bins.data(), size) / dynamic_range;

    // Under this window, a constant is (-1/2, 1, -1/2) on the three middle bins.
    const int dc = size / 2;
    for (const int bin : {dc - 1, dc + 1})
        d_bins[bin] = std::norm(spectrum[bin] + 0.5F * spectrum[dc]);
    d_bins[dc] = (d_bins[dc - 1] + d_bins[dc + 1]) / 2;

    const int slot_bins = size / Prominence::slots;
    float* const rough = &d_rough_slots[d_smoothing / 2];
    if (slot_bins == 1)
        std::ranges::copy(d_bins, rough);
    else
        for (int slot = 0, bin = 0; bin < size; ++slot, bin += slot_bins)
            rough[slot] = std::reduce(&d_bins[bin], &d_bins[bin] + slot_bins);
    std::ranges::fill(d_slots, 0.0F);
    for (int shift = 0; shift < d_smoothing; ++shift)
        row.add_multiple(d_slots.data(), &d_rough_slots[shift], 1 / static_cast<float>(d_smoothing),
                         d_slots.data(), Prominence::slots);
}

} // namespace gr::fastfade
