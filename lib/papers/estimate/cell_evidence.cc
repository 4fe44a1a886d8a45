// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/estimate/cell_evidence.h"

#include "dsp/row_kernels.h"

namespace gr::fastfade {

CellEvidence::CellEvidence(int fft_len) : d_fft(fft_len), d_buffers(2, fft_len) {}

// White noise is white in time too, and there K costs one FFT a path.
const PathEvidence& CellEvidence::weigh(PathModel& model, const SymbolLayout& layout,
                                        const cf32* received, const cf32* cells,
                                        std::span<const cf64> prediction)
{
    constexpr double rounding = 1e-6; // keeps a float Gram matrix positive
    const int length = model.fft_len();
    const int size = model.size();
    const Plane<cf32>& regressors = model.regressors(cells);

    cf32* residual = d_buffers[1];
    std::copy_n(received, length, d_buffers[0]);
    for (const int column : layout.opaque_columns())
        d_buffers[0][column] = 0;
    d_fft.inverse(d_buffers[0], residual);
    d_weights.resize(size);
    for (int i = 0; i < size; ++i)
        d_weights[i] = -prediction[i];
    rows::add_combination(d_weights.data(), {regressors[0], regressors.stride()}, size, length,
                          residual);

    const double scale = 1 / (length * usable_noise_variance(model.prior()));
    d_evidence.information.reset(size, size);
    d_evidence.gradient.resize(size);
    for (int i = 0; i < size; ++i) {
        for (int j = 0; j <= i; ++j)
            d_evidence.information[i][j] =
                scale * cf64(rows::dot(regressors[i], regressors[j], length));
        d_evidence.information[i][i] *= 1 + rounding;
        d_evidence.gradient[i] = scale * cf64(rows::dot(regressors[i], residual, length));
    }
    return d_evidence;
}

} // namespace gr::fastfade
