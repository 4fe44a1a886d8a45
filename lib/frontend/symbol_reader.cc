// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/symbol_reader.h"

#include "dsp/elementwise.h"
#include "dsp/stage_clock.h"

#include <cmath>

namespace gr::fastfade {
namespace {

constexpr double most_clock_offset = 120e-6;
constexpr int symbols_per_timing = 48; ///< for one measurement of where the prefixes lie
constexpr int fewest_timings = 3;

} // namespace

SymbolReader::SymbolReader(int fft_len, int cp_len)
    : d_fft(fft_len), d_cp_len(cp_len), d_work(3, std::max(fft_len, 3 * cp_len))
{
}

int SymbolReader::slack(int symbols) const
{
    if (symbols < fewest_timings * symbols_per_timing)
        return 0;
    return static_cast<int>(std::ceil(most_clock_offset * symbols * (d_fft.size() + d_cp_len)));
}

void SymbolReader::read(const cf32* samples, int symbols, const Impairments& impairments,
                        AlignedVector<cf32>& cells)
{
    const InStage stage(Stage::transform);
    const Elementwise& row = elementwise();
    const int size = d_fft.size();
    const int centre = size / 2;
    const float gain = 1 / std::sqrt(static_cast<float>(size));
    cf32* const mixer = d_work[0]; // also moves DC to the centre column
    fill_phasor(0, static_cast<double>(centre) / size - impairments.carrier_offset, mixer, size);
    cells.resize(static_cast<size_t>(symbols) * size);

    for (int n = 0; n < symbols; ++n) {
        const double exact =
            static_cast<double>(n) * (size + d_cp_len) / (1 + impairments.clock_offset);
        const int64_t start = std::llrint(exact);
        const cf32 turn = gain * phasor(-impairments.carrier_offset * static_cast<double>(start));
        cf32* const out = &cells[static_cast<size_t>(n) * size];
        row.mix(samples + start, impairments.dc_offset, turn, mixer, d_work[1], size);
        if (impairments.clock_offset == 0 && size % max_lanes == 0) { // `out` is then aligned
            d_fft.forward(d_work[1], out);
            continue;
        }
        d_fft.forward(d_work[1], d_work[2]);
        if (impairments.clock_offset == 0) {
            std::copy_n(d_work[2], size, out);
        } else {
            const double slope = (exact - static_cast<double>(start)) / size;
            fill_phasor(-slope * centre, slope, d_work[1], size);
            row.multiply(d_work[2], d_work[1], out, size);
        }
    }
}

double SymbolReader::measure_clock_offset(const cf32* samples, int symbols, cf32 dc_offset)
{
    constexpr double least_drift = 0.6; // samples in the whole frame
    const int timings = (symbols - 2) / symbols_per_timing;
    if (timings < fewest_timings || d_cp_len < 4)
        return 0;
    const int size = d_fft.size();
    const int symbol_len = size + d_cp_len;
    const int span = 3 * d_cp_len;
    cf32* const profile = d_work[0];

    double weighted = 0; // a straight line through the centres of the prefixes' correlation
    double spread = 0;
    for (int timing = 0; timing < timings; ++timing) {
        std::fill_n(profile, span, cf32());
        for (int n = 1; n <= symbols_per_timing; ++n) {
            const cf32* const x =
                samples + (timing * symbols_per_timing + n) * symbol_len - 3 * d_cp_len / 2;
            for (int t = 0; t < span; ++t)
                profile[t] += std::conj(x[t] - dc_offset) * (x[t + size] - dc_offset);
        }
        std::complex<double> sum = 0;
        std::for_each_n(profile, span, [&](cf32 value) { sum += value; });
        double mass = 0;
        double moment = 0;
        for (int t = 0; t < span; ++t) {
            const double height = (std::complex<double>(profile[t]) / sum).real() * d_cp_len;
            const double part = std::clamp(height, 0.3, 0.7) - 0.3;
            mass += part;
            moment += part * t;
        }
        if (!(mass > 0))
            return 0;
        const double time = timing - (timings - 1) / 2.0;
        weighted += time * moment / mass;
        spread += time * time;
    }
    const double offset = -weighted / spread / (symbols_per_timing * symbol_len);
    if (std::abs(offset) * symbols * symbol_len < least_drift)
        return 0;
    return std::clamp(offset, -most_clock_offset, most_clock_offset);
}

} // namespace gr::fastfade
