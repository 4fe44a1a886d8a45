// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/waveform.h>

namespace gr::fastfade {

/// A frame of GNU Radio's `digital.ofdm_tx`, described as its arguments describe it. The pilots'
/// values are left out: transmitters disagree on them, and the receiver does without.
struct StockFrame {
    int fft_len = 64;
    int cp_len = 16;
    std::vector<std::vector<int>> occupied_carriers; ///< a row per symbol, repeated cyclically
    std::vector<std::vector<int>> pilot_carriers;
    std::vector<cf32> sync_word1; ///< by column; every other carrier must be empty
    std::vector<cf32> sync_word2; ///< may be empty
    int bps_header = 1;
    int bps_payload = 1;
    bool scramble = false;

    /// That of `digital.ofdm_tx` with its default carriers and sync words.
    static StockFrame usual();
};

/// The two sync words that `digital.ofdm_tx` makes for these carriers where it is given none.
std::pair<std::vector<cf32>, std::vector<cf32>> default_sync_words(const StockFrame& frame);

/// Of the options, `modulation` and `scramble` are ignored: `frame` has them.
std::unique_ptr<FrameReceiver> make_stock_receiver(const StockFrame& frame,
                                                   ReceiverOptions options);

} // namespace gr::fastfade
