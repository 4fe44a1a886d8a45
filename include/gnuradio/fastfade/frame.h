// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/constellation.h>

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace gr::fastfade {

/// What a receiver saw of a frame, for plots.
struct FrameView {
    int fft_len = 0;
    int cp_len = 0;
    std::vector<cf32> equalised; ///< the payload's data cells before the decision
    std::vector<cf32> response;  ///< the channel, [symbols, fft_len], DC at column fft_len / 2
};

/// A narrowband interferer.
struct Interferer {
    double frequency_hz = 0; ///< from the waveform's centre
    double bandwidth_hz = 0; ///< 0 for a tone
    double power_db = 0;     ///< over the signal and noise in the whole band
};

/// What a receiver found in its samples and removed, before it looked for frames.
struct Interference {
    std::vector<Interferer> interferers; ///< the strongest first
    uint64_t blanked_samples = 0;        ///< zeroed, as impulses had hit them
    std::optional<double> iq_image_db;   ///< the mirror image from IQ imbalance, over the signal
};

/// One received frame.
struct Frame {
    uint64_t sample = 0;       ///< index of its first sample in the stream
    uint64_t sample_count = 0; ///< its length in samples
    bool ok = false;           ///< whether the payload passed its check
    /// "ok", "bad_crc", "truncated", "unreliable" or "shed"; "802.11n", "802.11ac" or "802.11ax";
    /// or for DVB-T "hierarchical".
    std::string status;
    std::vector<uint8_t> payload; ///< without CRC or FCS; a best guess unless `ok`
    uint32_t checksum = 0;        ///< the CRC or FCS as received
    std::string modulation;
    std::string code_rate; ///< "1" where there is no code
    int sequence = -1;     ///< the frame counter, where the waveform has one
    double snr_db = 0;     ///< per cell in use
    double cfo_hz = 0;
    double doppler_hz = 0;       ///< half the width of the Doppler spectrum
    double delay_spread_s = 0;   ///< root mean square
    double clock_offset_ppm = 0; ///< 0 where the frame is too short to show it
    int iterations = 0;
    FrameView view; ///< empty unless ReceiverOptions::keep_view
    Interference interference;
    /// Whether doppler_hz is more than a still frame of this duration shows. Set by TunedReceiver.
    bool doppler_resolved = false;
    std::vector<double> antenna_snr_db; ///< of each antenna; `snr_db` is that of their sum
    std::string code = "none";          ///< "convolutional", "ldpc" or "none"

    // Of a described waveform alone, for its data cells: row by row, lowest carrier first. It also
    // has view.equalised always. Rows that the stream did not have are zeros.
    std::vector<cf32> symbols; ///< the points decided on
    std::vector<float> llrs;   ///< log(P(1) / P(0))
    std::vector<uint8_t> bits; ///< one to a byte

    /// The share of its raw bits that the receiver expects to be wrong. Above about 0.15, a frame
    /// that has no check is "unreliable".
    double error_rate = 0.5;
    /// What else a protocol says of it, by name.
    std::vector<std::pair<std::string, std::variant<int64_t, double, std::string>>> fields;
};

} // namespace gr::fastfade
