// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/tuning.h>

#include "dsp/require.h"
#include "tune/mixer.h"
#include "tune/resampler.h"

#include <array>
#include <cmath>
#include <iterator>
#include <optional>

namespace gr::fastfade {

/// Doppler shift times frame duration. Still frames show up to 0.14 at an SNR of 30 dB, and 93% of
/// them less than this at 12 dB (tests/benchmarks/doppler_floor.py).
constexpr double least_resolved_doppler_cycles = 0.25;

/// Works on whole blocks, so that its rounding does not depend on how the stream is cut.
class TunedReceiver::Downconverter
{
public:
    static std::unique_ptr<Downconverter> where_needed(const Tuning& tuning)
    {
        tuning.validate();
        if (tuning.oversampling() == 1 && tuning.frequency_offset_hz == 0)
            return nullptr;
        return std::make_unique<Downconverter>(tuning);
    }

    explicit Downconverter(const Tuning& tuning)
        : d_mixer(-tuning.frequency_offset_hz / tuning.stream_rate())
    {
        if (tuning.oversampling() != 1)
            d_resampler.emplace(tuning.oversampling(), tuning.occupied_bandwidth);
    }

    std::span<const cf32> push(std::span<const cf32> samples, uint64_t& non_finite)
    {
        d_baseband.clear();
        while (!samples.empty()) {
            const size_t count = std::min(samples.size(), d_block.size() - d_filled);
            std::copy_n(samples.data(), count, d_block.data() + d_filled);
            samples = samples.subspan(count);
            d_filled += count;
            if (d_filled == d_block.size())
                convert_block(non_finite);
        }
        return d_baseband;
    }

    std::span<const cf32> finish(uint64_t& non_finite)
    {
        d_baseband.clear();
        if (d_filled > 0) {
            // Repeats, not zeros, fill the block: they leave its DC offset as it is.
            for (size_t n = d_filled; n < d_block.size(); ++n)
                d_block[n] = std::isfinite(std::norm(d_block[n - d_filled])) ? d_block[n - d_filled]
                                                                             : cf32{};
            convert_block(non_finite);
        }
        if (d_resampler)
            d_resampler->finish(d_baseband);
        return d_baseband;
    }

private:
    void convert_block(uint64_t& non_finite)
    {
        non_finite += d_mixer.shift(d_block);
        const auto shifted = std::span<const cf32>(d_block).first(d_filled);
        if (d_resampler)
            d_resampler->push(shifted, d_baseband);
        else
            d_baseband.insert(d_baseband.end(), shifted.begin(), shifted.end());
        d_filled = 0;
    }

    Mixer d_mixer;
    std::optional<Resampler> d_resampler;
    std::array<cf32, Mixer::block_len> d_block;
    size_t d_filled = 0;
    std::vector<cf32> d_baseband;
};

TunedReceiver::TunedReceiver(std::unique_ptr<FrameReceiver> receiver, const Tuning& tuning)
    : d_receiver(std::move(receiver)), d_tuning(tuning),
      d_downconverter(Downconverter::where_needed(tuning))
{
    require(d_receiver != nullptr, "receiver must not be null");
}

TunedReceiver::~TunedReceiver() = default;

std::vector<Frame> TunedReceiver::push(std::span<const cf32> samples)
{
    constexpr size_t piece = 1 << 16; // bounds the buffers, however long the call
    std::vector<Frame> frames;
    d_stream_count += samples.size();
    for (size_t begin = 0; begin < samples.size(); begin += piece) {
        const auto part = samples.subspan(begin, std::min(piece, samples.size() - begin));
        decode(d_downconverter ? d_downconverter->push(part, d_non_finite) : part, frames);
    }
    locate(frames);
    return frames;
}

std::vector<Frame> TunedReceiver::flush()
{
    std::vector<Frame> frames;
    if (d_downconverter)
        decode(d_downconverter->finish(d_non_finite), frames);
    std::ranges::move(d_receiver->flush(), std::back_inserter(frames));
    locate(frames);
    d_stream_origin = d_stream_count;
    d_baseband_origin = d_baseband_count;
    return frames;
}

std::vector<Frame> TunedReceiver::retune(const Tuning& tuning)
{
    auto downconverter = Downconverter::where_needed(tuning);
    auto frames = flush();
    d_downconverter = std::move(downconverter);
    d_tuning = tuning;
    return frames;
}

ReceiverCounters TunedReceiver::counters() const
{
    ReceiverCounters counters = d_receiver->counters();
    counters.samples = d_stream_count;
    counters.non_finite_samples += d_non_finite;
    return counters;
}

void TunedReceiver::decode(std::span<const cf32> baseband, std::vector<Frame>& frames)
{
    d_baseband_count += baseband.size();
    if (!baseband.empty())
        std::ranges::move(d_receiver->push(baseband), std::back_inserter(frames));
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
        frame.doppler_resolved = frame.doppler_hz * duration_s >= least_resolved_doppler_cycles;
        frame.sample_count = in_stream(frame.sample_count);
    }
}

} // namespace gr::fastfade
