// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/detect/hard_detector.h"

namespace gr::fastfade {
namespace {

class OneTapDetector : public HardDetector
{
public:
    explicit OneTapDetector(int fft_len) : d_response(padded(fft_len)) {}

    void detect(const SymbolLayout& layout, const cf32* received, BemChannel& channel,
                HardDecisions& decisions) override
    {
        channel.diagonal(d_response.data());
        for (const int k : layout.data_columns()) {
            const float gain = std::norm(d_response[k]);
            decisions.decide(layout.constellation_at(k), k,
                             received[k] * std::conj(d_response[k]) * inverse_power(gain), gain);
        }
        for (int k = 0; k < layout.fft_len(); ++k)
            decisions.residual[k] = received[k] - d_response[k] * decisions.cells[k];
        decisions.measure(layout);
    }

private:
    AlignedVector<cf32> d_response;
};

} // namespace

std::unique_ptr<HardDetector> make_one_tap_detector(int fft_len)
{
    return std::make_unique<OneTapDetector>(fft_len);
}

} // namespace gr::fastfade
