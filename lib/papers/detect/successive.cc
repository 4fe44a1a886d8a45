// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/row_kernels.h"
#include "papers/detect/hard_detector.h"

#include <functional>

namespace gr::fastfade {
namespace {

class SuccessiveDetector : public HardDetector
{
public:
    explicit SuccessiveDetector(int fft_len) : d_response(padded(fft_len)) {}

    void detect(const SymbolLayout& layout, const cf32* received, BemChannel& channel,
                HardDecisions& decisions) override
    {
        channel.diagonal(d_response.data());
        d_order.clear();
        for (const int k : layout.data_columns())
            d_order.emplace_back(std::norm(d_response[k]), k);
        std::sort(d_order.begin(), d_order.end(), std::greater());

        cf32* rest = decisions.residual.data();
        channel.subtract(layout.known(), received, rest);
        d_weights.resize(channel.basis_size());
        for (const auto& [gain, k] : d_order) {
            decisions.decide(layout.constellation_at(k), k,
                             rest[k] * std::conj(d_response[k]) * inverse_power(gain), gain);
            for (int q = 0; q < channel.basis_size(); ++q)
                d_weights[q] = -channel.coefficients()[q][k] * decisions.cells[k];
            rows::add_combination(d_weights.data(),
                                  {channel.leakage(0) - k, channel.leakage_pitch()},
                                  channel.basis_size(), layout.fft_len(), rest);
        }
        decisions.measure(layout);
    }

private:
    AlignedVector<cf32> d_response;
    std::vector<std::pair<float, int>> d_order;
    std::vector<cf32> d_weights;
};

} // namespace

std::unique_ptr<HardDetector> make_successive_detector(int fft_len)
{
    return std::make_unique<SuccessiveDetector>(fft_len);
}

} // namespace gr::fastfade
