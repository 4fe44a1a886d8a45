// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/dvbt/receiver.h"

#include "dsp/denormals.h"
#include "dsp/elementwise.h"
#include "waveform/dvbt/multiplex_decoder.h"

#include <cmath>

namespace gr::fastfade::dvbt {
namespace {

/// Searches until it has a lock, and demodulates until it loses it. Every step waits for a fixed
/// stretch of the stream and sees only that, so the sizes of the calls change nothing.
class Receiver : public FrameReceiver
{
public:
    explicit Receiver(const ReceiverOptions& options) : d_multiplex(options) {}

    std::vector<Frame> push(std::span<const cf32> samples) override
    {
        const FlushDenormals flush;
        std::vector<Frame> frames;
        while (!samples.empty()) {
            const auto count = std::min<size_t>(samples.size(), wanted_end() - held().end());
            take(samples.first(count));
            samples = samples.subspan(count);
            while (held().end() >= wanted_end())
                step(frames);
        }
        return counted(std::move(frames));
    }

    std::vector<Frame> flush() override
    {
        const FlushDenormals flush;
        std::vector<Frame> frames;
        if (!d_demodulator)
            find_signal();
        if (d_demodulator) {
            while (const int left = d_demodulator->symbols_in(held())) {
                const int symbols = std::min(left, Demodulator::block_symbols);
                if (!d_demodulator->demodulate(held(), symbols, d_multiplex.symbols()))
                    break;
            }
            end_lock(frames);
        }
        d_search_start = held().end();
        discard_until(d_search_start);
        return counted(std::move(frames));
    }

    ReceiverCounters counters() const override { return d_counters; }

private:
    Samples held() const { return {d_samples, d_first}; }

    /// The end of the samples that the next step looks at.
    int64_t wanted_end() const
    {
        if (!d_demodulator)
            return d_search_start + search_samples;
        const int64_t end = d_demodulator->index() + Demodulator::block_symbols;
        return std::llround(d_demodulator->start_of(end)) + d_demodulator->mode().cp_len;
    }

    void take(std::span<const cf32> samples)
    {
        constexpr float most_power = 1e24F; // beyond it, sums of products overflow
        d_samples.insert(d_samples.end(), samples.begin(), samples.end());
        d_counters.samples += samples.size();
        if (elementwise().energy(samples.data(), static_cast<int>(samples.size())) < most_power)
            return;
        for (cf32& sample : std::span(d_samples).last(samples.size())) {
            if (std::norm(sample) < most_power)
                continue;
            sample = 0;
            ++d_counters.non_finite_samples;
        }
    }

    void discard_until(int64_t sample)
    {
        const int64_t count = std::clamp<int64_t>(sample - d_first, 0, std::ssize(d_samples));
        d_samples.erase(d_samples.begin(), d_samples.begin() + count);
        d_first += count;
    }

    void step(std::vector<Frame>& frames)
    {
        if (!d_demodulator) {
            find_signal();
            if (!d_demodulator)
                discard_until(d_search_start);
            return;
        }
        const Mode mode = d_demodulator->mode();
        const bool locked =
            d_demodulator->demodulate(held(), Demodulator::block_symbols, d_multiplex.symbols());
        const int64_t next = std::llround(d_demodulator->start_of(d_demodulator->index()));
        discard_until(next - mode.cp_len);
        if (locked && d_multiplex.advance(*d_demodulator, frames))
            return;
        end_lock(frames);
        d_search_start = std::max({next, d_first, d_search_start});
    }

    /// Moves d_search_start on in any case, so that a lock that fails at once is not tried again.
    void find_signal()
    {
        const int64_t origin = d_search_start;
        const auto sighting = search(held().within(origin, search_samples));
        if (!sighting) { // a signal that began late in these samples is found in the next
            d_search_start += search_samples * 3 / 4;
            return;
        }
        ++d_counters.preambles;
        d_search_start += int64_t{Demodulator::block_symbols} / 2 * sighting->mode.symbol_len();
        if (d_demodulator.emplace(*sighting, origin).settle(held()))
            d_multiplex.start(*d_demodulator);
        else
            d_demodulator.reset();
    }

    void end_lock(std::vector<Frame>& frames)
    {
        d_multiplex.finish(*d_demodulator, frames);
        d_demodulator.reset();
    }

    std::vector<Frame> counted(std::vector<Frame> frames)
    {
        d_counters.headers = d_multiplex.tps_readings();
        d_counters.good_frames += std::ranges::count_if(frames, &Frame::ok);
        return frames;
    }

    std::vector<cf32> d_samples;
    int64_t d_first = 0; ///< the place of d_samples in the stream
    int64_t d_search_start = 0;
    std::optional<Demodulator> d_demodulator;
    MultiplexDecoder d_multiplex;
    ReceiverCounters d_counters;
};

} // namespace

std::unique_ptr<FrameReceiver> make_receiver(const ReceiverOptions& options)
{
    return std::make_unique<Receiver>(options);
}

} // namespace gr::fastfade::dvbt
