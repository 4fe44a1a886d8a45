// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/symbol_transform.h"

#include "dsp/elementwise.h"

#include <bit>
#include <cmath>
#include <numbers>

namespace gr::fastfade {
namespace {

/// More cost more than the chirps do, and then lose their precision.
constexpr int most_series_terms = 4;

namespace symbol_work {
enum Row : uint8_t { mixer, mixed, folded, spectrum, term, rows };
}

} // namespace

SymbolTransform::SymbolTransform(int fft_len, int outermost_carrier)
    : d_fft(fft_len), d_outermost_carrier(outermost_carrier),
      d_work(symbol_work::rows, 2 * fft_len + fft_len / 64 + 1), d_ramps(3, d_work.stride())
{
    for (int i = 0; i < d_ramps.stride(); ++i) {
        d_ramps[0][i] = static_cast<float>(i) / static_cast<float>(fft_len) - 0.5F;
        d_ramps[1][i] = static_cast<float>(i) - std::floor(static_cast<float>(fft_len) / 2);
    }
}

void SymbolTransform::tune(double carrier_offset, double clock_offset)
{
    constexpr double negligible =
        0.015; // in the band's and the window's corner; the mean is -45 dB
    if (carrier_offset != d_carrier_offset)
        d_mixer_len = 0;
    d_carrier_offset = carrier_offset;
    d_clock_offset = clock_offset;

    const double corner = std::numbers::pi * std::abs(clock_offset) * d_outermost_carrier;
    d_series_terms = 0;
    for (double bound = corner; bound > negligible && d_series_terms <= most_series_terms;)
        bound *= corner / (++d_series_terms + 1);
}

int SymbolTransform::window_len(int tail) const
{
    return static_cast<int>(std::lrint((d_fft.size() + tail) / (1 + d_clock_offset)));
}

void SymbolTransform::transform(const cf32* samples, const Window& window, cf32* cells)
{
    using namespace symbol_work;
    const Elementwise& kernels = elementwise();
    const int size = d_fft.size();
    const int centre = size / 2;
    const int count = window_len(window.tail);
    if (count > d_mixer_len) { // it also moves DC to the centre column
        fill_phasor(0, static_cast<double>(centre) / size - d_carrier_offset, d_work[mixer], count);
        d_mixer_len = count;
    }
    kernels.mix(samples, window.dc_offset, window.turn / std::sqrt(static_cast<float>(size)),
                d_work[mixer], d_work[mixed], count);

    // The stretch is about the window's middle, which moves the transmitter's first sample.
    const double early = window.early * (1 + d_clock_offset) - d_clock_offset * size / 2;
    const bool is_aligned = reinterpret_cast<uintptr_t>(cells) % (max_lanes * sizeof(float)) == 0;
    if (early == 0 && d_series_terms == 0 && is_aligned)
        return fold_and_transform(d_work[mixed], count, cells);

    if (d_series_terms > most_series_terms)
        stretch_by_chirps(count, d_work[spectrum]);
    else
        stretch_by_series(count, d_work[spectrum]);
    if (early == 0) {
        std::copy_n(d_work[spectrum], size, cells);
        return;
    }
    fill_phasor(-early * centre / size, early / size, d_work[term], size);
    kernels.multiply(d_work[spectrum], d_work[term], cells, size);
}

void SymbolTransform::fold_and_transform(const cf32* mixed, int count, cf32* cells)
{
    const int size = d_fft.size();
    if (count != size) {
        cf32* const folded = d_work[symbol_work::folded];
        std::fill(std::copy_n(mixed, std::min(count, size), folded), folded + size, cf32());
        for (int first = size; first < count; first += size)
            elementwise().add_scaled(folded, mixed + first, 1, folded,
                                     std::min(count - first, size));
        mixed = folded;
    }
    d_fft.forward(mixed, cells);
}

/// A clock offset e moves carrier k to k (1 + e). The transform there is a Taylor series, whose
/// term m is (-2 pi j e k)^m / m! times the FFT of the samples weighted by time^m.
void SymbolTransform::stretch_by_series(int count, cf32* cells)
{
    using namespace symbol_work;
    const Elementwise& kernels = elementwise();
    const int size = d_fft.size();
    const float* const times = d_ramps[0];
    const float* const carriers = d_ramps[1];
    float* const powers = d_ramps[2];

    fold_and_transform(d_work[mixed], count, cells);
    std::complex<double> gain = 1;
    for (int m = 1; m <= d_series_terms; ++m) {
        gain *= std::complex(0.0, -2 * std::numbers::pi * d_clock_offset / m);
        if (m > 1)
            std::transform(carriers, carriers + size, m > 2 ? powers : carriers, powers,
                           std::multiplies());
        kernels.weigh(d_work[mixed], times, d_work[mixed], count);
        fold_and_transform(d_work[mixed], count, d_work[term]);
        kernels.weigh(d_work[term], m > 1 ? powers : carriers, d_work[term], size);
        kernels.add_scaled(cells, d_work[term], cf32(gain), cells, size);
    }
}

/// The same for any offset, by Bluestein's k t = (k^2 + t^2 - (k - t)^2) / 2: a convolution with a
/// chirp, between two products with one.
void SymbolTransform::stretch_by_chirps(int count, cf32* cells)
{
    enum Row : uint8_t { before, filter, after, signal, product, rows };
    const Elementwise& kernels = elementwise();
    const int size = d_fft.size();
    const int centre = size / 2;
    const auto length = static_cast<int>(std::bit_ceil(static_cast<unsigned>(size + count)));

    if (!d_long_fft || d_long_fft->size() < length || d_chirps_offset != d_clock_offset) {
        d_long_fft.emplace(length);
        d_chirps.reset(rows, length);
        d_chirps_offset = d_clock_offset;
        const double rate = (1 + d_clock_offset) / (2 * size);
        for (int t = 0; t < length - size; ++t) {
            d_chirps[before][t] = phasor(d_clock_offset * centre * t / size - rate * t * t);
            d_chirps[signal][(length - t) % length] = phasor(rate * t * t);
        }
        for (int k = 0; k < size; ++k) {
            d_chirps[signal][k] = phasor(rate * k * k);
            d_chirps[after][k] = phasor(d_clock_offset * (k - centre) / 2 - rate * k * k) /
                                 static_cast<float>(length);
        }
        d_long_fft->forward(d_chirps[signal], d_chirps[filter]);
    }
    kernels.multiply(d_work[symbol_work::mixed], d_chirps[before], d_chirps[signal], count);
    std::fill(d_chirps[signal] + count, d_chirps[signal] + d_long_fft->size(), cf32());
    d_long_fft->forward(d_chirps[signal], d_chirps[product]);
    kernels.multiply(d_chirps[product], d_chirps[filter], d_chirps[product], d_long_fft->size());
    d_long_fft->inverse(d_chirps[product], d_chirps[signal]);
    kernels.multiply(d_chirps[signal], d_chirps[after], cells, size);
}

} // namespace gr::fastfade
