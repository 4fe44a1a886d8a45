// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/tuning.h>

#include "tune/resampler.h"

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
            d_resampler.emplace(1 / tuning.oversampling(), tuning.occupied_bandwidth);
    }

    std::vector<cf32> modulate(std::span<const uint8_t> payload) override
    {
        std::vector<cf32> frame = d_transmitter->modulate(payload);
        if (d_resampler) {
            // The filter rings in and out: to cut that off would splatter.
            const std::vector<cf32> silence(d_resampler->reach());
            std::vector<cf32> resampled;
            d_resampler->push(silence, resampled);
            d_resampler->push(frame, resampled);
            d_resampler->push(silence, resampled);
            d_resampler->finish(resampled);
            frame = std::move(resampled);
        }
        std::complex<double> phasor = 1;
        float peak = 1;
        for (cf32& sample : frame) {
            sample *= cf32(phasor);
            phasor *= d_turn;
            peak = std::max({peak, std::abs(sample.real()), std::abs(sample.imag())});
        }
        // Peaks regrow between the samples, and a HackRF wraps around where it should clip.
        if (peak > 1)
            for (cf32& sample : frame)
                sample /= peak;
        return frame;
    }

private:
    std::unique_ptr<FrameTransmitter> d_transmitter;
    std::complex<double> d_turn;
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
