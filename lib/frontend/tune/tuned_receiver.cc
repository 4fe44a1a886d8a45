// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/tuning.h>

#include "dsp/antenna_rows.h"
#include "frontend/tune/downconverter.h"

#include <cmath>
#include <iterator>
#include <utility>

namespace gr::fastfade {

/// Doppler shift times frame duration at which the spectrum's two edges are one Fourier resolution
/// apart. Real captures of a still channel show up to 0.34 (and see benchmarks/doppler_floor.py).
constexpr double least_resolved_doppler_cycles = 0.5;

TunedReceiver::TunedReceiver(std::unique_ptr<FrameReceiver> receiver, const Tuning& tuning)
    : d_receiver(std::move(receiver))
{
    require(d_receiver != nullptr, "receiver must not be null");
    tune(tuning);
}

TunedReceiver::~TunedReceiver() = default;

void TunedReceiver::tune(const Tuning& tuning)
{
    tuning.validate();
    d_tuning = tuning;
    d_downconverters.clear();
    if (tuning.oversampling() != 1 || tuning.frequency_offset_hz != 0)
        d_downconverters.assign(antennas(), Downconverter(tuning));
}

std::vector<Frame> TunedReceiver::push(std::span<const cf32> samples)
{
    constexpr size_t piece = 1 << 16; // bounds the buffers, however long the call
    std::vector<Frame> frames;
    AntennaRows rows(samples, antennas());
    d_stream_count += rows.count();
    if (d_downconverters.empty())
        decode(samples, frames);
    while (!d_downconverters.empty() && rows.count() > 0) {
        const AntennaRows part = rows.take(piece);
        d_baseband.clear();
        for (size_t antenna = 0; antenna < d_downconverters.size(); ++antenna)
            d_non_finite += d_downconverters[antenna].push(part[antenna], d_baseband);
        decode(d_baseband, frames);
    }
    locate(frames);
    return frames;
}

std::vector<Frame> TunedReceiver::flush()
{
    std::vector<Frame> frames;
    d_baseband.clear();
    for (Downconverter& downconverter : d_downconverters)
        d_non_finite += downconverter.finish(d_baseband);
    decode(d_baseband, frames);
    std::ranges::move(d_receiver->flush(), std::back_inserter(frames));
    locate(frames);
    collect_soundings();
    d_origin_s += static_cast<double>(d_stream_count - d_stream_origin) / d_tuning.stream_rate();
    d_stream_origin = d_stream_count;
    d_baseband_origin = d_baseband_count;
    return frames;
}

std::vector<Frame> TunedReceiver::retune(const Tuning& tuning)
{
    tuning.validate();
    auto frames = flush();
    tune(tuning);
    return frames;
}

ReceiverCounters TunedReceiver::counters() const
{
    ReceiverCounters counters = d_receiver->counters();
    counters.samples = d_stream_count;
    counters.non_finite_samples += d_non_finite;
    note_image(d_stream_count, counters.interference);
    return counters;
}

std::vector<SoundedSymbols> TunedReceiver::take_soundings()
{
    collect_soundings();
    return std::exchange(d_soundings, {});
}

void TunedReceiver::collect_soundings()
{
    const double shift_s =
        d_origin_s - static_cast<double>(d_baseband_origin) / d_tuning.waveform_rate;
    for (SoundedSymbols& symbols : d_receiver->take_soundings()) {
        for (double& time_s : symbols.times_s)
            time_s += shift_s;
        d_soundings.push_back(std::move(symbols));
    }
}

void TunedReceiver::decode(std::span<const cf32> baseband, std::vector<Frame>& frames)
{
    d_baseband_count += baseband.size() / antennas();
    if (!baseband.empty())
        std::ranges::move(d_receiver->push(baseband), std::back_inserter(frames));
}

void TunedReceiver::note_image(uint64_t sample, Interference& found) const
{
    const auto samples_ago = static_cast<int64_t>(d_stream_count - sample);
    for (const Downconverter& downconverter : d_downconverters)
        found.iq_image_db = std::max(found.iq_image_db, downconverter.image_db(samples_ago));
}

void TunedReceiver::locate(std::vector<Frame>& frames) const
{
    const auto in_stream = [&](uint64_t count) {
        return std::llround(static_cast<double>(count) * d_tuning.oversampling());
    };
    for (Frame& frame : frames) {
        const uint64_t since_origin = frame.sample - std::min(frame.sample, d_baseband_origin);
        frame.sample = d_stream_origin + in_stream(since_origin);
        const double duration_s = static_cast<double>(frame.sample_count) / d_tuning.waveform_rate;
        frame.doppler_resolved |= frame.doppler_hz * duration_s >= least_resolved_doppler_cycles;
        frame.sample_count = in_stream(frame.sample_count);
        note_image(frame.sample + frame.sample_count / 2, frame.interference);
    }
}

} // namespace gr::fastfade
