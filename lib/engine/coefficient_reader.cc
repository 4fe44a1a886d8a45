// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/coefficient_reader.h"

#include "dsp/elementwise.h"

#include <numbers>

namespace gr::fastfade {

CoefficientReader::CoefficientReader(const Basis& basis, int fft_len)
    : d_fft_len(fft_len), d_gram_factor(basis.size(), basis.size()), d_map(max_terms, basis.size())
{
    constexpr double loading = 1e-9; // keeps the coefficients within what float can sum
    for (const std::vector<cf64>& function : basis.functions)
        d_window.functions.emplace_back(function.end() - fft_len, function.end());
    for (int i = 0; i < basis.size(); ++i) {
        for (int j = 0; j <= i; ++j)
            d_gram_factor[i][j] = dense::dot_conj(d_window.functions[j].data(),
                                                  d_window.functions[i].data(), fft_len);
        d_gram_factor[i][i] += loading * fft_len;
    }
    dense::cholesky(d_gram_factor);
}

void CoefficientReader::fit(double carriers)
{
    if (d_polynomials.size() == 0)
        d_polynomials = polynomial_basis(max_terms, d_fft_len);
    else if (carriers == d_carriers)
        return;
    d_carriers = carriers;
    d_tone.resize(d_fft_len);
    d_samples.resize(d_fft_len);
    for (int t = 0; t < d_fft_len; ++t) // its phase is 0 at the window's middle
        d_tone[t] =
            std::polar(1.0, std::numbers::pi * carriers * (2 * t + 1 - d_fft_len) / d_fft_len);
    for (int q = 0; q < max_terms; ++q) {
        std::ranges::transform(d_tone, d_polynomials.functions[q], d_samples.begin(),
                               std::multiplies());
        const std::span<cf64> row(d_map[q], d_window.size());
        for (int p = 0; p < d_window.size(); ++p)
            row[p] = dense::dot_conj(d_samples.data(), d_window.functions[p].data(), d_fft_len);
        dense::solve(d_gram_factor, row);
        for (int p = 0; p < d_window.size(); ++p)
            for (int t = 0; t < d_fft_len; ++t)
                d_samples[t] -= row[p] * d_window.functions[p][t];
        d_lost[q] = static_cast<float>(
            dense::dot_conj(d_samples.data(), d_samples.data(), d_fft_len).real() / d_fft_len);
    }
}

void CoefficientReader::append(const Engine& engine, std::vector<cf32>& coefficients,
                               std::vector<float>* errors)
{
    const Received& received = engine.received();
    const RunShape& shape = received.shape();
    const size_t antennas = received.run().antennas;
    const size_t size = d_window.size();
    const size_t first = coefficients.size() / (size * d_fft_len);
    const size_t end = first + shape.own_symbols() * antennas;
    coefficients.resize(end * size * d_fft_len);
    if (errors != nullptr)
        errors->resize(end * d_fft_len);
    fit(received.centre_within() * shape.window_share());

    for (int a = 0; a < received.antennas(); ++a) {
        const AntennaRun& run = engine.runs()[a];
        const float unit = received.gains()[a] > 0 ? 1 / received.gains()[a] : 0;
        for (int n = shape.lead; n < shape.own_end(); ++n) {
            const size_t place = first + (n - shape.lead) * antennas + received.source(a);
            const cf32 gain = unit * phasor(received.centre() * shape.times[n]);
            for (size_t p = 0; p < size; ++p) {
                cf32* const row = &coefficients[(place * size + p) * d_fft_len + shape.begin];
                for (int q = 0; q < run.channel.terms; ++q)
                    elementwise().add_scaled(row, run.channel.response[q][n] + shape.begin,
                                             gain * cf32(d_map[q][p]), row, shape.width());
            }
            if (errors != nullptr)
                write_errors(run, n, unit, &(*errors)[place * d_fft_len]);
        }
    }
}

void CoefficientReader::append_uncoupled(const Engine& engine, std::vector<cf32>& coefficients)
{
    const size_t antenna_len = static_cast<size_t>(d_window.size()) * d_fft_len;
    const size_t symbol_len = engine.received().run().antennas * antenna_len;
    const std::span<const Coupling> couplings = engine.received().couplings();
    size_t first = coefficients.size();
    append(engine, coefficients, nullptr);
    for (; first < coefficients.size(); first += symbol_len)
        for (size_t c = couplings.size(); c-- > 0;)
            for (size_t i = 0; i < antenna_len; ++i)
                coefficients[first + couplings[c].to * antenna_len + i] +=
                    couplings[c].factors[i % d_fft_len] *
                    coefficients[first + couplings[c].from * antenna_len + i];
}

void CoefficientReader::append_corrections(const Engine& engine, std::vector<cf32>& corrections)
{
    const Received& received = engine.received();
    const RunShape& shape = received.shape();
    const double carriers = received.centre_within() * shape.window_share();
    if (carriers != 0 && !d_ici)
        d_ici.emplace(d_fft_len);
    d_row.resize(shape.columns());
    for (int n = shape.lead; n < shape.own_end(); ++n) {
        const size_t first = corrections.size();
        corrections.resize(first + static_cast<size_t>(received.run().antennas) * d_fft_len);
        for (int a = 0; a < received.antennas() && received.gains()[a] > 0; ++a) {
            std::copy_n(received.cells(a)[n], d_fft_len, d_row.data());
            if (carriers != 0)
                d_ici->shift(d_row.data(), -carriers);
            const size_t source = received.source(a);
            elementwise().add_scaled(received.run().row(n, received.source(a)), d_row.data(),
                                     -phasor(received.centre() * shape.times[n]) /
                                         received.gains()[a],
                                     &corrections[first + source * d_fft_len], d_fft_len);
        }
    }
}

void CoefficientReader::write_errors(const AntennaRun& run, int symbol, float unit,
                                     float* errors) const
{
    const SoftChannel& channel = run.channel;
    const RunShape& shape = run.shape;
    float common = channel.ici_error[symbol] + channel.diagonal_error[symbol][0];
    for (int q = 0; q < channel.terms; ++q)
        common += d_lost[q] *
                  elementwise().energy(channel.response[q][symbol] + shape.begin, shape.width()) /
                  static_cast<float>(shape.width());
    for (int k = shape.begin; k < shape.end; ++k)
        errors[k] = shape.used[k] * unit * unit *
                    (common + channel.symbol_noise[symbol] * channel.column_noise[k]);
}

} // namespace gr::fastfade
