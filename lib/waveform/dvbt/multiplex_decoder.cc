// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/dvbt/multiplex_decoder.h"

#include "dsp/elementwise.h"

namespace gr::fastfade::dvbt {
namespace {

constexpr int tps_window_symbols = 24;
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

MultiplexDecoder::MultiplexDecoder(const ReceiverOptions& options)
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
    d_is_reading = true;
    d_barren_windows = 0;
    d_tps_signs.clear();
}

bool MultiplexDecoder::advance(const Demodulator& demodulator, std::vector<Frame>& frames)
{
    while (d_is_reading && held_symbols() >= std::ssize(d_tps_signs) + tps_window_symbols)
        read_signalling(demodulator, tps_window_symbols);
    if (d_is_reading)
        return std::ssize(d_tps_signs) < most_reading_symbols;
    return decode_windows(demodulator, false, frames);
}

void MultiplexDecoder::finish(const Demodulator& demodulator, std::vector<Frame>& frames)
{
    const int unread = held_symbols() - static_cast<int>(d_tps_signs.size());
    if (d_is_reading && unread > 0 && held_symbols() > frame_symbols)
        read_signalling(demodulator, unread);
    if (d_signalling) // a lock too short for the TPS most likely has that of the one before
        decode_windows(demodulator, true, frames);
    collect(0, frames);
    drop(held_symbols());
}

/// The engine counts delays from the start of the FFT: its model of the ICI holds only then.
void MultiplexDecoder::cut(const Demodulator& demodulator, int64_t index, int symbols,
                           Window& window)
{
    const int size = d_mode.fft_len;
    const double lead = d_held.leads[index - d_index + symbols / 2];
    d_ramp.resize(size);
    fill_phasor(lead / 2, -lead / size, d_ramp.data(), size);
    window.cells.resize(static_cast<size_t>(symbols) * size);
    const cf32* const cells = &d_held.cells[(index - d_index) * size];
    for (size_t first = 0; first < window.cells.size(); first += size)
        elementwise().multiply(cells + first, d_ramp.data(), &window.cells[first], size);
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
    auto& [cells, leads] = d_held;
    cells.erase(cells.begin(), cells.begin() + static_cast<ptrdiff_t>(symbols) * d_mode.fft_len);
    leads.erase(leads.begin(), leads.begin() + symbols);
    d_index += symbols;
}

void MultiplexDecoder::read_signalling(const Demodulator& demodulator, int symbols)
{
    Worker& worker = d_workers.front();
    cut(demodulator, d_index + std::ssize(d_tps_signs), symbols, worker.window);
    worker.decoder.append_tps_signs(worker.window, d_tps_signs);
    for (size_t end = d_tps_signs.size(); end + symbols > d_tps_signs.size(); --end) {
        const auto signalling = read_tps(d_mode, std::span(d_tps_signs).first(end),
                                         d_index + static_cast<int64_t>(end));
        if (!signalling)
            continue;
        d_signalling = signalling;
        d_is_reading = false;

        ++d_tps_readings;
        return;
    }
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
