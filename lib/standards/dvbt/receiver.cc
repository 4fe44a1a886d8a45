// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/receiver.h"

#include "dsp/antenna_rows.h"
#include "frontend/antenna_decorrelator.h"
#include "frontend/clean/cleaned_receiver.h"
#include "standards/dvbt/multiplex_decoder.h"

#include <cmath>

namespace gr::fastfade::dvbt {
namespace {

/// Searches until it has a lock, and demodulates until it loses it. Every step waits for a fixed
/// stretch of the stream and sees only that, so the sizes of the calls change nothing.
class Receiver : public FrameReceiver
{
public:
    explicit Receiver(const ReceiverOptions& options)
        : d_streams(options.antennas > 1 ? 2 * options.antennas : 1),
          d_decorrelator(options.antennas), d_multiplex(options)
    {
    }

    std::vector<Frame> push(std::span<const cf32> samples) override
    {
        std::vector<Frame> frames;
        for (AntennaRows rows(samples, antennas()); rows.count() > 0;) {
            take(rows.take(missing()));
            while (missing() <= 0)
                step(frames);
        }
        return counted(std::move(frames));
    }

    std::vector<Frame> flush() override
    {
        std::vector<Frame> frames;
        d_decorrelator.drain(decorrelated(), true);
        d_decorrelator.clear();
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
        d_multiplex.end_stream();
        d_search_start = held().end();
        discard_until(d_search_start);
        return counted(std::move(frames));
    }

    ReceiverCounters counters() const override { return d_counters; }
    int antennas() const override { return held().antennas(); }

private:
    Samples held() const { return {d_streams, d_first}; }

    std::span<Backlog<cf32>> decorrelated() { return std::span(d_streams).subspan(antennas()); }

    /// How many more samples the next step needs.
    int64_t missing() const
    {
        const int lag = antennas() > 1 ? AntennaDecorrelator::most_lag : 0;
        return wanted_end() + lag - d_streams.front().end();
    }

    /// The end of the samples that the next step looks at.
    int64_t wanted_end() const
    {
        if (!d_demodulator)
            return d_search_start + search_samples;
        const int64_t end = d_demodulator->index() + Demodulator::block_symbols;
        return std::llround(d_demodulator->start_of(end)) + d_demodulator->mode().cp_len;
    }

    void take(const AntennaRows& rows)
    {
        for (int antenna = 0; antenna < antennas(); ++antenna) {
            d_streams[antenna].append(rows[antenna]);
            if (antennas() > 1)
                d_decorrelator.append(antenna, rows[antenna]);
        }
        d_decorrelator.drain(decorrelated());
        d_counters.samples += rows.count();
    }

    void discard_until(int64_t sample)
    {
        d_first = std::clamp(sample, d_first, held().end());
        for (Backlog<cf32>& stream : d_streams)
            stream.release(d_first);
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
        const auto sighting = search(held(), origin);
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

    std::vector<Backlog<cf32>> d_streams;
    AntennaDecorrelator d_decorrelator;
    int64_t d_first = 0; ///< of the samples that are held
    int64_t d_search_start = 0;
    std::optional<Demodulator> d_demodulator;
    MultiplexDecoder d_multiplex;
    ReceiverCounters d_counters;
};

} // namespace

std::unique_ptr<FrameReceiver> make_receiver(const ReceiverOptions& options)
{
    // Its cells are scrambled and its pilots are many, so it is like noise in any mode. But a
    // transmitter may start with zeros in its outer interleaver, which last up to 34,000 samples.
    const SignalTraits traits{.fft_len = 4096,
                              .symbol_len = 4096,
                              .longest_prefix = 2048,
                              .has_separate_frames = false,
                              .lowest = -occupied_bandwidth / 2,
                              .highest = occupied_bandwidth / 2,
                              .occupied = occupied_bandwidth,
                              .startup_samples = 40000};
    return cleaned(std::make_unique<Receiver>(options), traits, options.sample_rate);
}

} // namespace gr::fastfade::dvbt
