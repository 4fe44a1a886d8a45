// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/basis.h"

#include <cmath>
#include <numbers>

namespace gr::fastfade {
namespace {

cf64 mean_product(const std::vector<cf64>& a, const std::vector<cf64>& b)
{
    cf64 sum = 0;
    for (size_t t = 0; t < a.size(); ++t)
        sum += std::conj(a[t]) * b[t];
    return sum / static_cast<double>(a.size());
}

} // namespace

std::vector<cf64> Basis::tone(double frequency) const
{
    const cf64 step = std::polar(1.0, 2 * std::numbers::pi * frequency);
    std::vector<cf64> coefficients(size());
    cf64 sample = 1.0 / length();
    for (int t = 0; t < length(); ++t, sample *= step)
        for (int q = 0; q < size(); ++q)
            coefficients[q] += std::conj(functions[q][t]) * sample;
    return coefficients;
}

Basis orthonormalise(std::vector<std::vector<cf64>> functions)
{
    for (size_t q = 0; q < functions.size(); ++q) {
        std::vector<cf64>& function = functions[q];
        for (int pass = 0; pass < 2; ++pass) { // the second removes the rounding of the first
            for (size_t earlier = 0; earlier < q; ++earlier) {
                const cf64 overlap = mean_product(functions[earlier], function);
                for (size_t t = 0; t < function.size(); ++t)
                    function[t] -= overlap * functions[earlier][t];
            }
        }
        const double magnitude = std::sqrt(mean_product(function, function).real());
        for (cf64& value : function)
            value /= magnitude;
    }
    return {std::move(functions)};
}

Basis polynomial_basis(int size, int length)
{
    std::vector<std::vector<cf64>> powers(size, std::vector<cf64>(length, 1.0));
    for (int q = 1; q < size; ++q)
        for (int t = 0; t < length; ++t)
            powers[q][t] = powers[q - 1][t] * ((2.0 * t + 1) / length - 1);
    return orthonormalise(std::move(powers));
}

} // namespace gr::fastfade
