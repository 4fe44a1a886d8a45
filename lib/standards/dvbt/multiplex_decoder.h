// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/dvbt/demodulator.h"
#include "standards/dvbt/tps_reader.h"
#include "standards/dvbt/window_decoder.h"

#include <deque>
#include <future>

namespace gr::fastfade::dvbt {

/// From the demodulator's symbols to frames. It keeps the symbols until it has read the TPS, and
/// then hands them to its WindowDecoders in overlapping windows.
class MultiplexDecoder
{
public:
    explicit MultiplexDecoder(const ReceiverOptions& options);

    /// Symbols from a new lock follow.
    void start(const Demodulator& demodulator);
    /// The demodulator appends to these.
    Symbols& symbols() { return d_held; }
    /// Decodes what it can, and appends the frames that are ready. Returns false where nothing has
    /// decoded for so long that the timing or the coding must have changed.
    bool advance(const Demodulator& demodulator, std::vector<Frame>& frames);
    /// The lock has ended: appends all that is left.
    void finish(const Demodulator& demodulator, std::vector<Frame>& frames);

    /// Whatever follows may be another multiplex.
    void end_stream();

    uint64_t tps_readings() const { return d_tps_readings; }

private:
    struct Worker {
        WindowDecoder decoder;
        Window window;
        std::future<std::vector<Frame>> result;
    };

    /// One that ended before any TPS had been read.
    struct ShortLock {
        Demodulator demodulator;
        Symbols symbols;
        int64_t index;
        int64_t tps_origin;
    };

    int held_symbols() const { return static_cast<int>(d_held.leads.size()); }
    void cut(const Demodulator& demodulator, int64_t index, int symbols, Window& window);
    void drop(int symbols);
    int unread_symbols() const;
    void read_signalling(const Demodulator& demodulator, int symbols, std::vector<Frame>& frames);
    void decode_short_locks(std::vector<Frame>& frames);
    bool decode_windows(const Demodulator& demodulator, bool to_the_end,
                        std::vector<Frame>& frames);
    void collect(size_t still_running, std::vector<Frame>& frames);

    std::deque<Worker> d_workers;
    size_t d_started = 0;
    size_t d_collected = 0;

    int d_antennas;
    Mode d_mode;
    Symbols d_held;
    int64_t d_index = 0; ///< of the first symbol in d_held

    std::vector<cf32> d_ramp;

    std::optional<Signalling> d_signalling; ///< the last that was read in this mode
    bool d_is_reading = true;
    bool d_was_decoding = false; ///< when the last lock ended
    TpsReader d_tps;
    std::vector<ShortLock> d_short_locks;
    int d_barren_windows = 0; ///< since the last good packet
    uint64_t d_tps_readings = 0;
};

} // namespace gr::fastfade::dvbt
