// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/tuning.h>

#include "frontend/tune/resampler.h"

#include <numbers>
#include <optional>

namespace gr::fastfade {
namespace {

class TunedTransmitter : public FrameTransmitter
{
public:
    TunedTransmitter(std::unique_ptr<FrameTransmitter> transmitter, const Tuning& tuning)
        : d_transmitter(std::move(transmitter)),
          d_turn(std::polar(1.0, 2 * std::numbers::pi * tuning.frequency_offset_hz /
                                     tuning.stream_rate()))
    {
        if (tuning.oversampling() != 1)
            d_resampler.emplace(1 / tuning.oversampling(),
                                tuning.occupied_bandwidth / std::min(tuning.oversampling(), 1.0));
    }

    bool is_continuous() const override { return d_transmitter->is_continuous(); }

    std::vector<cf32> modulate(std::span<const uint8_t> payload) override
    {
        std::vector<cf32> frame = d_transmitter->modulate(payload);
        if (!is_continuous())
            d_phasor = 1;
        if (!d_resampler)
            return shifted(std::move(frame));
        // A burst's filter rings in and out: to cut that off would splatter.
        const std::vector<cf32> silence(is_continuous() ? 0 : d_resampler->reach());
        std::vector<cf32> resampled;
        d_resampler->push(silence, resampled);
        d_resampler->push(frame, resampled);
        d_resampler->push(silence, resampled);
        if (!is_continuous())
            d_resampler->finish(resampled);
        return shifted(std::move(resampled));
    }

    std::vector<cf32> finish() override
    {
        std::vector<cf32> rest;
        if (d_resampler && is_continuous())
            d_resampler->finish(rest);
        return shifted(std::move(rest));
    }

private:
    std::vector<cf32> shifted(std::vector<cf32> frame)
    {
        d_phasor /= std::abs(d_phasor);
        float peak = 1;
        for (cf32& sample : frame) {
            sample *= cf32(d_phasor);
            d_phasor *= d_turn;
            peak = std::max({peak, std::abs(sample.real()), std::abs(sample.imag())});
        }
        // Peaks regrow between the samples, and a HackRF wraps around where it should clip.
        if (peak > 1)
            for (cf32& sample : frame)
                sample /= peak;
        return frame;
    }

    std::unique_ptr<FrameTransmitter> d_transmitter;
    std::complex<double> d_turn;
    std::complex<double> d_phasor = 1;
    std::optional<Resampler> d_resampler;
};

} // namespace

std::unique_ptr<FrameTransmitter> tuned(std::unique_ptr<FrameTransmitter> transmitter,
                                        const Tuning& tuning)
{
    tuning.validate();
    if (tuning.oversampling() == 1 && tuning.frequency_offset_hz == 0)
        return transmitter;
    return std::make_unique<TunedTransmitter>(std::move(transmitter), tuning);
}

} // namespace gr::fastfade
