// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/tuning.h>

#include "dsp/antenna_rows.h"
#include "frontend/tune/resampler.h"

#include <numbers>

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
        for (int port = 0; tuning.oversampling() != 1 && port < d_transmitter->ports(); ++port)
            d_resamplers.emplace_back(1 / tuning.oversampling(),
                                      tuning.occupied_bandwidth /
                                          std::min(tuning.oversampling(), 1.0));
    }

    bool is_continuous() const override { return d_transmitter->is_continuous(); }
    int ports() const override { return d_transmitter->ports(); }

    std::vector<cf32> modulate(std::span<const uint8_t> payload) override
    {
        std::vector<cf32> frame = d_transmitter->modulate(payload);
        if (!is_continuous())
            d_phasor = 1;
        if (d_resamplers.empty())
            return shifted(std::move(frame));
        // A burst's filter rings in and out: to cut that off would splatter.
        const std::vector<cf32> silence(is_continuous() ? 0 : d_resamplers[0].reach());
        const AntennaRows rows(frame, ports());
        std::vector<cf32> resampled;
        for (size_t port = 0; Resampler & resampler : d_resamplers) {
            resampler.push(silence, resampled);
            resampler.push(rows[port++], resampled);
            resampler.push(silence, resampled);
            if (!is_continuous())
                resampler.finish(resampled);
        }
        return shifted(std::move(resampled));
    }

    std::vector<cf32> finish() override
    {
        std::vector<cf32> rest;
        if (is_continuous())
            for (Resampler& resampler : d_resamplers)
                resampler.finish(rest);
        return shifted(std::move(rest));
    }

private:
    std::vector<cf32> shifted(std::vector<cf32> frame)
    {
        d_phasor /= std::abs(d_phasor);
        float peak = 1;
        const size_t count = frame.size() / ports();
        for (size_t t = 0; t < count; ++t, d_phasor *= d_turn) {
            for (size_t i = t; i < frame.size(); i += count) {
                frame[i] *= cf32(d_phasor);
                peak = std::max({peak, std::abs(frame[i].real()), std::abs(frame[i].imag())});
            }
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
    std::vector<Resampler> d_resamplers; ///< one for each port, or none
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
