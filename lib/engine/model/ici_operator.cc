// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/model/ici_operator.h"

#include "dsp/basis.h"
#include "dsp/elementwise.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/model/ici_operator.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

/// Writes the uncertain power that leaves each column, and returns its sum.
float leaving_power(const AntennaRun& run, int symbol, float* out)
{
    const SentCells sent = run.sent(symbol);
    Real sum = splat(0.0F);
    for (int port = 0; port < sent.ports; ++port) {
        for (int k = 0; k < run.shape.columns(); k += lanes) {
            Real power = splat(run.channel.ici_error[symbol]);
            for (int q = 1; q < run.channel.terms; ++q)
                power += norm(load(run.response(q, symbol, port) + k));
            power *= load(sent.variance[port] + k);
            store(port == 0 ? power : power + load(out + k), out + k);
            sum += power;
        }
    }
    return total(sum);
}

void arriving_power(const float* source, const float* shares, int share_count, int nearest,
                    float far, float* out, int columns)
{
    for (int k = 0; k < columns; k += lanes) {
        Real power = splat(far);
        for (int i = 0; i < share_count; ++i)
            power += splat(shares[i]) *
                     (load(source + k - nearest - i) + load(source + k + nearest + i));
        store(power, out + k);
    }
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(leaving_power);
HWY_EXPORT(arriving_power);

// The FFTs take the cells as they lie, with DC in the middle. That shift is a tone in time, which
// passes through a product with b_q unchanged.

IciOperator::IciOperator(int fft_len)
    : d_fft(fft_len), d_polynomials(max_terms, fft_len), d_leakage(max_terms, 2 * reach + 1),
      d_work(3, fft_len), d_source(padded(fft_len) + 2 * reach), d_ramp(fft_len)
{
    const Basis basis = polynomial_basis(max_terms, fft_len);
    for (int q = 0; q < max_terms; ++q) {
        for (int t = 0; t < fft_len; ++t)
            d_work[0][t] = d_polynomials[q][t] =
                static_cast<float>(basis.functions[q][t].real() / fft_len);
        d_fft.forward(d_work[0], d_work[1]);
        for (int distance = -reach; distance <= reach; ++distance)
            if (2 * std::abs(distance) < fft_len)
                d_leakage[q][distance + reach] = d_work[1][(distance + fft_len) % fft_len];
    }
}

void IciOperator::multiply(const cf32* responses, const SentCells& x, cf32* scratch,
                           cf32* out) const
{
    const Elementwise& row = elementwise();
    const int size = d_fft.size();
    row.multiply(responses, x.mean[0], out, size);
    for (int port = 1; port < x.ports; ++port) {
        row.multiply(responses + port * port_pitch(size), x.mean[port], scratch, size);
        row.add_scaled(out, scratch, 1.0F, out, size);
    }
}

void IciOperator::correlate(const SentCells& x, const cf32* cells, cf32* responses) const
{
    const int size = d_fft.size();
    for (int port = 0; port < x.ports; ++port)
        elementwise().multiply_conj(x.mean[port], cells, responses + port * port_pitch(size), size);
}

void IciOperator::apply(const Terms<cf32>& responses, int terms, int symbol, const SentCells& x,
                        cf32* out)
{
    const Elementwise& row = elementwise();
    const int size = d_fft.size();
    multiply(responses[0][symbol], x, d_work[1], out);
    if (terms == 1)
        return;
    cf32* const sum = d_work[2];
    for (int q = 1; q < terms; ++q) {
        multiply(responses[q][symbol], x, d_work[1], d_work[0]);
        d_fft.inverse(d_work[0], d_work[1]);
        if (q == 1)
            row.weigh(d_work[1], d_polynomials[q], sum, size);
        else
            row.add_weighted(sum, d_work[1], d_polynomials[q], sum, size);
    }
    d_fft.forward(sum, d_work[0]);
    row.add_scaled(out, d_work[0], 1.0F, out, size);
}

void IciOperator::adjoint(const cf32* cells, const SentCells& x, int terms, int symbol,
                          Terms<cf32>& responses)
{
    const Elementwise& row = elementwise();
    const int size = d_fft.size();
    correlate(x, cells, responses[0][symbol]);
    if (terms > 1)
        d_fft.inverse(cells, d_work[2]);
    for (int q = 1; q < terms; ++q) {
        row.weigh(d_work[2], d_polynomials[q], d_work[0], size);
        d_fft.forward(d_work[0], d_work[1]);
        correlate(x, d_work[1], responses[q][symbol]);
    }
}

void IciOperator::uncertain_power(const AntennaRun& run, int symbol, int bandwidth, float* out)
{
    const int size = d_fft.size();
    float* const source = d_source.data() + reach;
    const float mean = HWY_DYNAMIC_DISPATCH(leaving_power)(run, symbol, source) /
                       static_cast<float>(run.shape.width());
    std::copy_n(source + size - reach, reach, source - reach);
    std::copy_n(source, reach, source + size);

    // Every term is spread as the linear one is, which has the most power and the longest tail.
    std::array<float, near> shares{};
    float far_share = 1;
    for (int distance = 1; distance <= bandwidth + near; ++distance) {
        const float share = std::norm(leakage(1, distance));
        far_share -= 2 * share;
        if (distance > bandwidth)
            shares[distance - bandwidth - 1] = share;
    }
    const float far = std::max(0.0F, far_share) * mean;
    const auto arrive = HWY_DYNAMIC_DISPATCH(arriving_power);
    arrive(source, shares.data(), near, bandwidth + 1, far, out, run.shape.columns());
}

void IciOperator::shift(cf32* cells, double carriers)
{
    const int size = d_fft.size();
    if (carriers != d_ramp_carriers) {
        d_ramp_carriers = carriers;
        fill_phasor(carriers * (size - 1) / (2 * size), -carriers / size, d_ramp.data(), size);
    }
    d_fft.inverse(cells, d_work[0]);
    elementwise().mix(d_work[0], 0.0F, 1 / static_cast<float>(size), d_ramp.data(), d_work[0],
                      size);
    d_fft.forward(d_work[0], cells);
}

} // namespace gr::fastfade
#endif
