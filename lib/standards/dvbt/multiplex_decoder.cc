// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/multiplex_decoder.h"

#include "dsp/elementwise.h"

namespace gr::fastfade::dvbt {
namespace {

constexpr int tps_window_symbols = 24;
constexpr int fewest_tps_symbols = pilot_phases;
constexpr int most_reading_symbols = 3 * frame_symbols;
constexpr int most_barren_windows = 4;

/// Longer windows overlap less, and shorter ones waste less on a second pass.
int window_symbols(Mode mode)
{
    constexpr std::array lengths{48, 32, 20};
    return lengths.at(mode.fft_len / 4096);
}

/// The symbols beyond its own that a window needs to complete its last packet.
int tail_symbols(Mode mode, Coding coding)
{
    const int symbols = block_symbols(mode, coding);
    const int bits = symbols * symbol_bits(mode, coding);
    return (packet_span_bits + bits - 1) / bits * symbols;
}

} // namespace

MultiplexDecoder::MultiplexDecoder(const ReceiverOptions& options) : d_antennas(options.antennas)
{
    for (int thread = 0; thread < options.threads; ++thread)
        d_workers.push_back({WindowDecoder(options), {}, {}});
}

void MultiplexDecoder::start(const Demodulator& demodulator)
{
    if (demodulator.mode() != d_mode)
        d_signalling.reset();
    d_mode = demodulator.mode();
    d_index = demodulator.index();
    d_barren_windows = 0;
    const bool follows = d_tps.start(demodulator);
    if (!follows)
        d_short_locks.clear();
    // The in-depth interleaver needs the place in the frame, and the others only the pilots' phase.
    d_is_reading = !follows || !d_was_decoding || d_signalling->coding.in_depth;
}

int MultiplexDecoder::unread_symbols() const
{
    return static_cast<int>(d_index + held_symbols() - d_tps.end());
}

bool MultiplexDecoder::advance(const Demodulator& demodulator, std::vector<Frame>& frames)
{
    while (d_is_reading && unread_symbols() >= tps_window_symbols)
        read_signalling(demodulator, tps_window_symbols, frames);
    if (d_is_reading)
        return d_tps.end() - d_index < most_reading_symbols;
    return decode_windows(demodulator, false, frames);
}

void MultiplexDecoder::finish(const Demodulator& demodulator, std::vector<Frame>& frames)
{
    if (d_is_reading && unread_symbols() >= fewest_tps_symbols)
        read_signalling(demodulator, unread_symbols(), frames);
    if (d_signalling) // a lock too short for the TPS most likely has that of the one before
        decode_windows(demodulator, true, frames);
    else if (held_symbols() < most_reading_symbols)
        d_short_locks.push_back({demodulator, d_held, d_index, d_tps.origin()});
    collect(0, frames);
    drop(held_symbols());
    d_tps.finish(demodulator);
    d_was_decoding = d_signalling && d_barren_windows == 0;
}

void MultiplexDecoder::end_stream()
{
    d_short_locks.clear();
    d_was_decoding = false;
}

/// The engine counts delays from the start of the FFT: its model of the ICI holds only then.
void MultiplexDecoder::cut(const Demodulator& demodulator, int64_t index, int symbols,
                           Window& window)
{
    const int size = d_mode.fft_len;
    const double lead = d_held.leads[index - d_index + symbols / 2];
    d_ramp.resize(size);
    fill_phasor(lead / 2, -lead / size, d_ramp.data(), size);
    const size_t count = static_cast<size_t>(symbols) * size;
    window.cells.resize(d_antennas * count);
    for (int a = 0; a < d_antennas; ++a) {
        const cf32* const cells = &d_held.cells.at(a)[(index - d_index) * size];
        for (size_t first = 0; first < count; first += size)
            elementwise().multiply(cells + first, d_ramp.data(), &window.cells[a * count + first],
                                   size);
    }
    window.antennas = d_antennas;
    window.mode = d_mode;
    window.index = index;
    window.paths = demodulator.paths();
    for (double& delay : window.paths.delays)
        delay += lead;
    window.delays = {demodulator.delays().first + lead, demodulator.delays().last + lead};
    window.start = demodulator.start_of(index);
    window.period = demodulator.period();
    window.frequency = demodulator.frequency();
}

void MultiplexDecoder::drop(int symbols)
{
    for (std::vector<cf32>& cells : std::span(d_held.cells).first(d_antennas))
        cells.erase(cells.begin(),
                    cells.begin() + static_cast<ptrdiff_t>(symbols) * d_mode.fft_len);
    d_held.leads.erase(d_held.leads.begin(), d_held.leads.begin() + symbols);
    d_index += symbols;
}

void MultiplexDecoder::read_signalling(const Demodulator& demodulator, int symbols,
                                       std::vector<Frame>& frames)
{
    Worker& worker = d_workers.front();
    cut(demodulator, d_tps.end(), symbols, worker.window);
    std::vector<float> signs;
    worker.decoder.append_tps_signs(worker.window, signs);
    if (const auto signalling = d_tps.add(signs)) {
        d_signalling = signalling;
        d_is_reading = false;
        ++d_tps_readings;
        decode_short_locks(frames);
    }
}

/// Each takes the place of the present lock for a moment.
void MultiplexDecoder::decode_short_locks(std::vector<Frame>& frames)
{
    const int64_t even_frame = d_signalling->even_frame;
    for (ShortLock& lock : d_short_locks) {
        std::swap(d_held, lock.symbols);
        std::swap(d_index, lock.index);
        d_signalling->even_frame = even_frame - d_tps.origin() + lock.tps_origin;
        decode_windows(lock.demodulator, true, frames);
        std::swap(d_held, lock.symbols);
        std::swap(d_index, lock.index);
    }
    d_short_locks.clear();
    d_signalling->even_frame = even_frame;
    collect(0, frames);
    d_barren_windows = 0;
}

bool MultiplexDecoder::decode_windows(const Demodulator& demodulator, bool to_the_end,
                                      std::vector<Frame>& frames)
{
    const Signalling signalling = *d_signalling;
    const int block = block_symbols(d_mode, signalling.coding);
    const int tail = tail_symbols(d_mode, signalling.coding);
    const int length = window_symbols(d_mode);
    // With one thread, a window is decoded at once, by collect().
    const bool is_threaded = d_workers.size() > 1;
    drop(std::min(held_symbols(), static_cast<int>((block - d_index % block) % block)));
    while (held_symbols() >= (to_the_end ? tail : length)) {
        const int symbols = std::min(length, held_symbols() / block * block);
        collect(d_workers.size() - 1, frames);
        if (d_barren_windows > 0) // so that up to four threads give up at the same window
            collect(0, frames);
        if (d_barren_windows >= most_barren_windows && !to_the_end)
            return false;
        Worker& worker = d_workers[d_started++ % d_workers.size()];
        cut(demodulator, d_index, symbols, worker.window);
        worker.window.own_symbols = symbols < length ? symbols : length - tail;
        drop(worker.window.own_symbols);
        worker.result = std::async(
            is_threaded ? std::launch::async : std::launch::deferred,
            [&worker, signalling] { return worker.decoder.decode(worker.window, signalling); });
    }
    if (!is_threaded)
        collect(0, frames);
    return true;
}

void MultiplexDecoder::collect(size_t still_running, std::vector<Frame>& frames)
{
    while (d_started - d_collected > still_running) {
        Worker& worker = d_workers[d_collected++ % d_workers.size()];
        std::vector<Frame> decoded = worker.result.get();
        if (decoded.empty() || decoded.front().status != "shed")
            d_barren_windows = std::ranges::any_of(decoded, &Frame::ok) ? 0 : d_barren_windows + 1;
        std::ranges::move(decoded, std::back_inserter(frames));
    }
}

} // namespace gr::fastfade::dvbt
