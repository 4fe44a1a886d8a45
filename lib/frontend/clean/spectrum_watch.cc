// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/clean/spectrum_watch.h"

#include "dsp/elementwise.h"
#include "dsp/sample_kernels.h"

#include <limits>

namespace gr::fastfade {

SpectrumWatch::SpectrumWatch(const Prominence& prominence)
    : d_prominence(prominence), d_periodogram(probe_len, prominence), d_spectrum(probe_len),
      d_shares(Prominence::slots)
{
}

bool SpectrumWatch::suspects(const cf32* probe)
{
    constexpr int memory_probes = 8;
    // A single probe's slots scatter as widely as their mean, and it may hold only a preamble.
    constexpr float first_doubt = 3;
    constexpr int most_probes = 1000;

    const Elementwise& row = elementwise();
    const int slots = Prominence::slots;
    d_periodogram.measure(probe, std::numeric_limits<float>::max(), d_spectrum.data());
    const float* const powers = d_periodogram.slot_powers().data();
    const float total = row.sum(powers, slots);
    if (total <= std::max(d_periodogram.floor(), std::numeric_limits<float>::min()))
        return false;

    // Every probe counts the same, so that an impulse or a strong frame blinds no other.
    d_probes = std::min(d_probes + 1, most_probes);
    const float weight = 1 / static_cast<float>(std::min(d_probes, memory_probes));
    row.add_multiple(d_shares.data(), d_shares.data(), -weight, d_shares.data(), slots);
    row.add_multiple(d_shares.data(), powers, weight / total, d_shares.data(), slots);

    // Counting is cheaper than finding the reference.
    const float least = d_prominence.least * (1 + first_doubt / static_cast<float>(d_probes));
    const float level = sample_kernels().highest(d_shares.data(), slots) / least;
    const std::span<const float> own = d_prominence.own(d_shares);
    for (int above = 0; const float share : own)
        if (share > level && ++above > d_prominence.reference_rank)
            return false;
    return true;
}

} // namespace gr::fastfade
