// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/model/mode_basis.h"
#include "standards/dvbt/echo_profile.h"
#include "standards/dvbt/search.h"

namespace gr::fastfade::dvbt {

/// Demodulated symbols.
struct Symbols {
    std::array<std::vector<cf32>, max_antennas> cells;
    /// For each, the samples by which its FFT began before delay 0.
    std::vector<double> leads;
};

/// Turns samples into cells, a block of symbols at a time, and follows timing, carrier and clock.
///
/// Delays count from a time that advances smoothly, so the channel keeps its shape in the cells
/// however the FFT window moves.
class Demodulator
{
public:
    static constexpr int block_symbols = 16;

    /// \param origin where the samples began that were searched
    Demodulator(const Sighting& sighting, int64_t origin);

    /// Finds the clock offset and the echoes in the first block. Returns whether it has a signal.
    bool settle(Samples samples);
    /// Appends a block to `out`, or where samples seem to have been lost in it, the symbols before
    /// that. Returns false, and appends nothing, where the lock is lost.
    bool demodulate(Samples samples, int symbols, Symbols& out);

    Mode mode() const { return d_mode; }
    /// Of the next symbol.
    int64_t index() const { return d_index; }
    /// The sample at which a symbol's guard begins on the first path.
    double start_of(int64_t index) const;
    double period() const { return d_mode.symbol_len() * (1 + d_stretch); }
    /// How many symbols these samples hold.
    int symbols_in(Samples samples) const;

    const ChannelPrior& paths() const { return d_paths; }
    /// Holds the paths, and seldom changes.
    DelayWindow delays() const { return d_delays; }
    /// In cycles per sample.
    double frequency() const { return d_frequency; }
    double clock_offset_ppm() const { return -1e6 * d_stretch; }

private:
    using Rows = std::vector<cf32*>;

    double lead() const { return d_mode.cp_len / 2.0 - d_centre; }
    double cable_delay(Samples samples, int stream) const;
    /// Appends to each antenna's cells. Returns those of the searched streams.
    Rows transform(Samples samples, int symbols, Symbols& out);
    void unstretch(cf32* mixed, cf32* cells);
    double settle_from(Samples samples, double centre);
    bool follow(Samples samples, const Rows& streams);
    bool place_window();
    void steer_carrier(const Rows& streams, double gain);
    double leakage_offset(const Rows& streams) const;
    void steer_clock(double stretch);

    Mode d_mode;
    Fft d_fft;
    EchoProfile d_profile;
    std::vector<int> d_continual;
    Plane<float> d_monomials; ///< row m: ((i - fft_len / 2) / fft_len)^(m + 1)
    Plane<cf32> d_work;
    Plane<cf32> d_decorrelated; ///< a block of each of those streams

    int64_t d_index;
    double d_time;        ///< of the next symbol's useful part, at delay 0
    double d_stretch = 0; ///< received samples per sent sample, less one
    double d_frequency;
    double d_phase = 0;     ///< of the carrier at d_time, in cycles
    std::vector<cf32> d_dc; ///< of each stream
    bool d_was_cut = false; ///< whether the last block was

    double d_usual_noise = 1; ///< as EchoProfile::noise_share()
    ChannelPrior d_paths;
    DelayWindow d_delays{};
    double d_centre = 0; ///< the delay that has half of the guard to spare on each side
    double d_first_delay = 0;
};

} // namespace gr::fastfade::dvbt
