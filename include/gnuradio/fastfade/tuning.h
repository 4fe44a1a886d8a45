// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/waveform.h>

#include <memory>

namespace gr::fastfade {

class Downconverter;

/// Where a waveform lies in a stream of samples.
struct Tuning {
    double waveform_rate = 1;         ///< at one sample per FFT bin, in samples per second
    double occupied_bandwidth = 0.85; ///< as a share of waveform_rate
    double sample_rate = 0;           ///< of the stream; 0 means waveform_rate
    double frequency_offset_hz = 0;   ///< of the signal's centre from the stream's
    /// A radio may round its rate down a little. Less will do where the stream holds every carrier.
    double least_oversampling = 0.99;

    double stream_rate() const { return sample_rate == 0 ? waveform_rate : sample_rate; }
    /// Stream samples per waveform sample: exactly 1 where the rates differ only by rounding.
    double oversampling() const;
    /// Throws std::invalid_argument where the stream cannot hold the waveform.
    void validate() const;
};

/// A receiver for a stream at another rate or centre than its waveform's. It shifts and resamples
/// only where it must, and counts Frame::sample in the samples that it is given.
class TunedReceiver : public FrameReceiver
{
public:
    TunedReceiver(std::unique_ptr<FrameReceiver> receiver, const Tuning& tuning);
    ~TunedReceiver() override;

    std::vector<Frame> push(std::span<const cf32> samples) override;
    std::vector<Frame> flush() override;
    ReceiverCounters counters() const override;
    int antennas() const override { return d_receiver->antennas(); }
    std::vector<SoundedSymbols> take_soundings() override;

    const Tuning& tuning() const { return d_tuning; }
    /// Flushes, and takes the samples that follow by the new tuning.
    std::vector<Frame> retune(const Tuning& tuning);

private:
    void tune(const Tuning& tuning);
    void decode(std::span<const cf32> baseband, std::vector<Frame>& frames);
    void note_image(uint64_t sample, Interference& found) const;
    void collect_soundings();
    void locate(std::vector<Frame>& frames) const;

    std::unique_ptr<FrameReceiver> d_receiver;
    Tuning d_tuning;
    std::vector<Downconverter> d_downconverters; ///< for each antenna, where the stream needs them
    std::vector<cf32> d_baseband;
    uint64_t d_non_finite = 0;
    // Counts of samples before and after the downconverter: now, and at the last flush.
    uint64_t d_stream_count = 0;
    uint64_t d_baseband_count = 0;
    uint64_t d_stream_origin = 0;
    uint64_t d_baseband_origin = 0;
    double d_origin_s = 0; ///< the stream's duration at the last flush
    std::vector<SoundedSymbols> d_soundings;
};

/// A transmitter whose frames are at the stream's rate and offset, with I and Q still within +-1.
std::unique_ptr<FrameTransmitter> tuned(std::unique_ptr<FrameTransmitter> transmitter,
                                        const Tuning& tuning);

} // namespace gr::fastfade
