// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/burst/burst_receiver.h"

#include "dsp/denormals.h"
#include "sync/frame_finder.h"
#include "waveform/burst/burst_queue.h"

namespace gr::fastfade {
namespace {

/// The search goes on inside every frame, so one that is damaged or overrun hides no other.
class BurstReceiver : public FrameReceiver
{
public:
    BurstReceiver(const FormatFactory& make_format, const ReceiverOptions& options)
        : d_decoder(make_format(), options), d_queue(d_decoder, make_format, options),
          d_finder(d_decoder.shape().preamble), d_history(d_finder.make_history())
    {
    }

    std::vector<Frame> push(std::span<const cf32> samples) override
    {
        constexpr size_t piece = 8192; // stays in the cache
        const FlushDenormals flush;
        std::vector<Frame> frames;
        d_counters.samples += samples.size();
        for (size_t done = 0; done < samples.size(); done += piece) {
            d_counters.non_finite_samples +=
                d_history.append(samples.subspan(done, std::min(piece, samples.size() - done)));
            while (advance(frames)) {
            }
            d_history.release(d_timing ? d_timing->start : d_finder.position());
        }
        return collect(std::move(frames), false);
    }

    std::vector<Frame> flush() override
    {
        const FlushDenormals flush;
        std::vector<Frame> frames;
        d_stream_end = d_history.end();
        d_history.append_zeros(2 * static_cast<size_t>(d_finder.lookahead()));
        while (advance(frames)) {
        }
        d_stream_end.reset();
        d_timing.reset();
        d_stream_start = d_counters.samples;
        d_history.clear();
        d_finder.seek(0);
        frames = collect(std::move(frames), true);
        d_explained_end = 0;
        return frames;
    }

    ReceiverCounters counters() const override { return d_counters; }

private:
    /// Takes the next step towards a frame, where the history has the samples for it.
    bool advance(std::vector<Frame>& frames)
    {
        const FrameShape& shape = d_decoder.shape();
        const int symbol_len = shape.preamble.symbol_len();
        if (!d_timing) {
            d_timing = d_finder.next(d_history);
            d_counters.preambles += d_timing ? 1 : 0;
            return d_timing.has_value();
        }
        const int64_t first = d_timing->window + shape.unsettled_symbols * symbol_len;
        const auto head = static_cast<int>(shape.head.size());
        const int symbols = d_burst != nullptr ? static_cast<int>(d_burst->layouts.size())
                                               : head - shape.unsettled_symbols;
        const int64_t last = first + d_decoder.samples_needed(symbols);
        if (last > d_history.end()) {
            if (!d_stream_end)
                return false;
            if (d_burst == nullptr)
                return false; // not even the header is there
            if (last - d_history.end() < shape.preamble.symbol_len() + symbols)
                d_history.append_zeros(last - d_history.end());
        }
        const cf32 dc_offset =
            d_history.dc_offset(d_timing->start, std::min(last, d_stream_end.value_or(last)));

        if (d_burst == nullptr) {
            Burst& burst = d_queue.prepare(frames);
            burst.impairments = {dc_offset, d_timing->carrier_offset};
            if (d_decoder.read_header(d_history.at(first), burst)) {
                d_burst = &burst;
                ++d_counters.headers;
            } else {
                d_timing.reset();
            }
            return true;
        }

        d_burst->impairments.dc_offset = dc_offset;
        d_burst->samples.clear();
        if (last <= d_history.end())
            d_burst->samples.assign(d_history.at(first), d_history.at(last));
        d_burst->frame = {};
        d_burst->frame.sample = d_stream_start + std::max<int64_t>(d_timing->start, 0);
        d_burst->frame.sample_count = (symbols + shape.unsettled_symbols) * symbol_len;
        d_burst->is_cut_off = d_stream_end && last > *d_stream_end + shape.preamble.cp_len;
        d_queue.submit();
        d_finder.take(*d_timing);
        d_burst = nullptr;
        d_timing.reset();
        return true;
    }

    std::vector<Frame> collect(std::vector<Frame> frames, bool wait)
    {
        d_queue.collect(frames, wait);
        drop_phantoms(frames);
        d_counters.good_frames += std::ranges::count_if(frames, &Frame::ok);
        return frames;
    }

    /// A header has few check bits, so the inside of a frame now and then passes for another. That
    /// is no error to report, if the outer frame was good or of a format that we recognise.
    void drop_phantoms(std::vector<Frame>& frames)
    {
        const int slack = d_decoder.shape().preamble.symbol_len();
        std::erase_if(frames, [&](const Frame& frame) {
            if (frame.status == "bad_crc" || frame.status == "truncated" || frame.status == "shed")
                return frame.sample + slack < d_explained_end;
            d_explained_end = frame.sample + frame.sample_count;
            return false;
        });
    }

    BurstDecoder d_decoder;
    BurstQueue d_queue;
    FrameFinder d_finder;
    SampleHistory d_history;
    ReceiverCounters d_counters;
    uint64_t d_stream_start = 0;         ///< the sample at the history's position 0
    uint64_t d_explained_end = 0;        ///< of the last frame that was good or recognised
    std::optional<int64_t> d_stream_end; ///< while flushing
    std::optional<FrameTiming> d_timing; ///< of the frame that is under way
    Burst* d_burst = nullptr;            ///< once its header has been read
};

} // namespace

std::unique_ptr<FrameReceiver> make_burst_receiver(const FormatFactory& make_format,
                                                   const ReceiverOptions& options)
{
    return std::make_unique<BurstReceiver>(make_format, options);
}

} // namespace gr::fastfade
