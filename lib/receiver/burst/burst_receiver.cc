// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/burst/burst_receiver.h"

#include "dsp/antenna_rows.h"
#include "fec/crc.h"
#include "frontend/clean/cleaned_receiver.h"
#include "frontend/frame_finder.h"
#include "receiver/burst/burst_queue.h"

namespace gr::fastfade {
namespace {

/// The search goes on inside every frame, so one that is damaged or overrun hides no other.
/// It stands behind a cleaner, which gives it finite samples in short pieces.
class BurstReceiver : public FrameReceiver
{
public:
    BurstReceiver(const FormatFactory& make_format, const ReceiverOptions& options)
        : d_decoder(make_format(), options), d_queue(d_decoder, make_format, options),
          d_finder(d_decoder.shape().preamble, d_decoder.shape().head, options.antennas),
          d_histories(options.antennas, d_finder.make_history())
    {
    }

    std::vector<Frame> push(std::span<const cf32> samples) override
    {
        const AntennaRows rows(samples, antennas());
        std::vector<Frame> frames;
        d_counters.samples += rows.count();
        for (size_t antenna = 0; antenna < d_histories.size(); ++antenna)
            d_histories[antenna].append(rows[antenna]);
        while (advance(frames)) {
        }
        for (SampleHistory& history : d_histories)
            history.release(d_timing ? d_timing->start : d_finder.position());
        return collect(std::move(frames), false);
    }

    std::vector<Frame> flush() override
    {
        std::vector<Frame> frames;
        d_stream_end = end();
        append_zeros(2 * int64_t{d_finder.lookahead()});
        while (advance(frames)) {
        }
        d_stream_end.reset();
        d_timing.reset();
        d_stream_start = d_counters.samples;
        std::ranges::for_each(d_histories, &SampleHistory::clear);
        d_finder.restart();
        frames = collect(std::move(frames), true);
        d_explained_end = 0;
        return frames;
    }

    int antennas() const override { return static_cast<int>(d_histories.size()); }
    ReceiverCounters counters() const override { return d_counters; }

private:
    int64_t end() const { return d_histories.front().end(); }

    void append_zeros(int64_t count)
    {
        for (SampleHistory& history : d_histories)
            history.append_zeros(count);
    }

    /// Takes the next step towards a frame, where the histories have the samples for it.
    bool advance(std::vector<Frame>& frames)
    {
        if (!d_timing) {
            d_timing = d_finder.next(d_histories);
            d_counters.preambles += d_timing ? 1 : 0;
            return d_timing.has_value();
        }
        return d_burst == nullptr ? read_header(frames) : submit_payload();
    }

    bool read_header(std::vector<Frame>& frames)
    {
        const FrameShape& shape = d_decoder.shape();
        const int64_t last = end_of(static_cast<int>(shape.head.size()) - shape.unsettled_symbols);
        if (last > end())
            return false;
        Burst& burst = d_queue.prepare(frames);
        burst.impairments = {{}, d_timing->carrier_offset};
        take_samples(last, burst, d_head_samples);
        if (d_decoder.read_header(d_head_samples.data(), burst,
                                  d_head_samples.size() / antennas())) {
            d_burst = &burst;
            ++d_counters.headers;
        } else {
            d_timing.reset();
        }
        return true;
    }

    bool submit_payload()
    {
        const FrameShape& shape = d_decoder.shape();
        const int symbol_len = shape.preamble.symbol_len();
        const auto symbols = static_cast<int>(d_burst->layouts.size());
        const int64_t last = end_of(symbols);
        if (last > end() && !d_stream_end)
            return false;
        if (last > end() && last - end() < symbol_len + symbols) // it may decode all the same
            append_zeros(last - end());

        take_samples(last, *d_burst, d_burst->samples);
        const int length = (symbols + shape.unsettled_symbols) * symbol_len;
        d_burst->frame = {};
        d_burst->frame.sample = d_stream_start + std::max<int64_t>(d_timing->start, 0);
        d_burst->frame.sample_count = length;
        d_burst->is_cut_off =
            d_stream_end && last > *d_stream_end + shape.preamble.cp_len + reach();
        d_queue.submit();
        d_finder.take(*d_timing, d_timing->start + length);
        d_burst = nullptr;
        d_timing.reset();
        return true;
    }

    /// The FFT window of the frame's first settled symbol.
    int64_t first_window() const
    {
        const FrameShape& shape = d_decoder.shape();
        return d_timing->window + int64_t{shape.unsettled_symbols} * shape.preamble.symbol_len();
    }

    /// Of the samples that so many symbols need.
    int64_t end_of(int symbols) const
    {
        return first_window() + d_decoder.samples_needed(symbols) + reach();
    }

    int reach() const
    {
        return std::ranges::max(d_timing->cables, {}, &CableDelay::undo_reach).undo_reach();
    }

    /// None, where the stream ends before `last`.
    void take_samples(int64_t last, Burst& burst, std::vector<cf32>& samples) const
    {
        const size_t count = last <= end() ? last - reach() - first_window() : 0;
        samples.resize(d_histories.size() * count);
        for (size_t antenna = 0; antenna < d_histories.size(); ++antenna) {
            const SampleHistory& history = d_histories[antenna];
            burst.dc_offsets.at(antenna) =
                history.dc_offset(d_timing->start, std::min(last, d_stream_end.value_or(last)));
            if (count > 0)
                d_timing->cables.at(antenna).undo(
                    history.at(first_window()), &samples[antenna * count], static_cast<int>(count));
        }
        burst.impairments.dc_offset = burst.dc_offsets.front();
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
    std::vector<SampleHistory> d_histories;
    std::vector<cf32> d_head_samples;
    ReceiverCounters d_counters;
    uint64_t d_stream_start = 0;         ///< the sample at the history's position 0
    uint64_t d_explained_end = 0;        ///< of the last frame that was good or recognised
    std::optional<int64_t> d_stream_end; ///< while flushing
    std::optional<FrameTiming> d_timing; ///< of the frame that is under way
    Burst* d_burst = nullptr;            ///< once its header has been read
};

SignalTraits traits_of(FrameFormat& format)
{
    constexpr size_t usual_block_bytes = 400;
    const FrameShape& shape = format.shape();
    const auto rows_of = [&](size_t block_bytes) {
        std::vector<const SymbolLayout*> rows = shape.head;
        format.payload_layouts(format.make_header(block_bytes, {}, 0), rows);
        return rows;
    };
    SignalTraits traits =
        traits_of(rows_of(std::min(usual_block_bytes, shape.max_payload_bytes)),
                  shape.preamble.cp_len, shape.preamble.most_offset, shape.is_scrambled);
    traits.preamble_boost = boost_of(rows_of(crc32_bytes + 1));
    return traits;
}

} // namespace

std::unique_ptr<FrameReceiver> make_burst_receiver(const FormatFactory& make_format,
                                                   const ReceiverOptions& options)
{
    return cleaned(std::make_unique<BurstReceiver>(make_format, options), traits_of(*make_format()),
                   options.sample_rate);
}

} // namespace gr::fastfade
