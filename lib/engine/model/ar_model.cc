// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/model/ar_model.h"

#include "dsp/dynamics.h"

#include <cmath>
#include <numbers>

namespace gr::fastfade {

ArModelTable::ArModelTable(int fft_len, int cp_len, double skirt, Spectrum shape)
    : d_fft_len(fft_len), d_cp_len(cp_len), d_skirt(skirt), d_shape(shape)
{
}

const ArModel& ArModelTable::at(double spread, int size, int cp_len) const
{
    constexpr int samples = 64;      // the coefficients hardly depend on how finely time is sampled
    constexpr double loading = 1e-7; // float resolves no less
    constexpr double skirt_width = 1.6;
    constexpr double line_width = 0.15;   // for the steps of this table, and a survey's error
    constexpr double damped_spread = 0.3; // from which the fit itself has damping enough
    const long index =
        std::lround(std::log(std::clamp(spread, least_spread, most_spread)) / std::log(step));
    ArModel& ar_model = d_ar_models[{index, size, cp_len}];
    if (ar_model.size != 0)
        return ar_model;

    const double symbol_len = d_fft_len + cp_len;
    const double own_spread = std::pow(step, index) * symbol_len / (d_fft_len + d_cp_len);
    DopplerSpectrum spectrum;
    const auto add = [&](double middle, double width, double share) {
        // So many give the correlation over two symbols to ten digits.
        const int lines = 9 + static_cast<int>(10 * width * own_spread);
        for (const DopplerLine& line :
             jakes_spectrum(width * own_spread, middle * own_spread, lines))
            spectrum.push_back({line.shift, share * line.power});
    };
    if (d_shape == Spectrum::jakes) {
        add(0, 1, 1 - d_skirt);
    } else {
        add(-1, line_width, (1 - d_skirt) / 2);
        add(1, line_width, (1 - d_skirt) / 2);
    }
    add(0, skirt_width, d_skirt);
    Dynamics dynamics = fit_dynamics(polynomial_basis(size, samples),
                                     samples * symbol_len / d_fft_len, spectrum, 1, loading);
    // Jakes' spectrum passes power from each derivative to the next at half its width in radians.
    damp(dynamics, std::numbers::pi * own_spread * std::max(0.0, 1 - own_spread / damped_spread));
    ar_model.size = size;
    for (int i = 0; i < size * size; ++i) {
        const auto real = [&](const std::vector<cf64>& matrix) {
            return static_cast<float>(matrix[i].real());
        };
        ar_model.transition[i / size][i % size] = real(dynamics.transition);
        ar_model.process_noise[i / size][i % size] = real(dynamics.process_noise);
        ar_model.covariance[i / size][i % size] = real(dynamics.covariance);
    }
    return ar_model;
}

int ArModelTable::terms_needed(double spread, double tolerance, int most) const
{
    const ArModel& ar_model = at(spread);
    double left_out = 0;
    while (most > 1 && (left_out += ar_model.variance(most - 1)) < tolerance)
        --most;
    return most;
}

} // namespace gr::fastfade
