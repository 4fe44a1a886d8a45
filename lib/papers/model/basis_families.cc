// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/model/basis_families.h"

#include "dsp/dense_eigen.h"

#include <algorithm>
#include <numbers>

namespace gr::fastfade {

Basis exponential_basis(int size, int length, int oversampling)
{
    const int whole_middle = (size - 1) / 2;
    const double middle = oversampling == 1 ? whole_middle : (size - 1) / 2.0;
    std::vector<std::vector<cf64>> tones(size, std::vector<cf64>(length));
    for (int q = 0; q < size; ++q)
        for (int t = 0; t < length; ++t)
            tones[q][t] =
                std::polar(1.0, 2 * std::numbers::pi * (q - middle) * t / (oversampling * length));
    return orthonormalise(std::move(tones));
}

Basis eigen_basis(int size, int length, double symbol_len, const DopplerSpectrum& spectrum)
{
    // The eigenvectors are smooth, so a few polynomials hold them: no length x length problem.
    constexpr int spare_degrees = 10;
    const Basis polynomials = polynomial_basis(std::min(size + spare_degrees, length), length);
    const int count = polynomials.size();
    DenseMatrix covariance(count, count);
    for (const DopplerLine& line : spectrum) {
        const std::vector<cf64> tone = polynomials.tone(line.shift / symbol_len);
        for (int i = 0; i < count; ++i)
            for (int j = 0; j <= i; ++j)
                covariance[i][j] += line.power * tone[i] * std::conj(tone[j]);
    }
    const DenseMatrix vectors = dense::hermitian_eigensystem(covariance).vectors;

    Basis basis{std::vector(size, std::vector<cf64>(length))};
    for (int q = 0; q < size; ++q) {
        const cf64 turn = std::polar(1.0, -std::arg(vectors[q][q]));
        for (int i = 0; i < count; ++i)
            for (int t = 0; t < length; ++t)
                basis.functions[q][t] += turn * vectors[q][i] * polynomials.functions[i][t];
    }
    return basis;
}

DopplerSpectrum flat_spectrum(double spread)
{
    constexpr int lines = 256;
    DopplerSpectrum spectrum(lines);
    for (int i = 0; i < lines; ++i)
        spectrum[i] = {spread * ((2.0 * i + 1) / lines - 1), 1.0 / lines};
    return spectrum;
}

double model_error(const Basis& basis, double symbol_len, const DopplerSpectrum& spectrum)
{
    double error = 1;
    for (const DopplerLine& line : spectrum)
        for (const cf64 coefficient : basis.tone(line.shift / symbol_len))
            error -= line.power * std::norm(coefficient);
    return std::max(error, 0.0);
}

} // namespace gr::fastfade
