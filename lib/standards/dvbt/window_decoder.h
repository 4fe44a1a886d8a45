// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "policy/schedule.h"
#include "standards/dvbt/inner_decoder.h"
#include "standards/dvbt/outer_decoder.h"
#include "standards/dvbt/tps.h"

#include <gnuradio/fastfade/waveform.h>

namespace gr::fastfade::dvbt {

/// Consecutive symbols, with what the demodulator knows of them.
struct Window {
    Mode mode;
    int64_t index = 0;       ///< of the first symbol
    std::vector<cf32> cells; ///< [antennas, symbols, fft_len]
    int antennas = 1;
    /// The packets that begin in this many symbols are the window's. The rest hold their tails.
    int own_symbols = 0;
    ChannelPrior paths;
    DelayWindow delays{};
    double start = 0;     ///< the sample at which the first symbol begins
    double period = 0;    ///< in samples
    double frequency = 0; ///< the carrier offset that was removed, in cycles per sample

    int symbols() const { return static_cast<int>(cells.size()) / (antennas * mode.fft_len); }
};

/// Runs the engine and the decoders on one window at a time. Nothing carries over from one to the
/// next, so any number of these can share a stream and give the same packets.
class WindowDecoder : private Decoder
{
public:
    explicit WindowDecoder(const ReceiverOptions& options);

    /// Appends the tps_sign() of each symbol.
    void append_tps_signs(const Window& window, std::vector<float>& signs);
    /// A frame for each run of good packets, and one with no payload for each run of bad ones.
    std::vector<Frame> decode(const Window& window, const Signalling& signalling);

private:
    /// \param decoder itself, or one that stops at the first pass
    Outcome receive(const Window& window, Coding coding, Decoder& decoder, int passes = 1,
                    bool is_shown = true);
    /// The failures are the packets that are still bad. It marks the blocks that they lie in.
    Verdict decode(std::span<const float> llrs) override;
    void feed_back(std::span<const float> llrs, std::vector<float>& extrinsic) override;
    void mark_decoded(std::vector<bool>& symbols) const override;
    double rate() const override { return d_coding.period / (d_coding.period + 1.0); }
    Frame describe(const Window& window) const;
    std::vector<Frame> make_frames(const Window& window);

    ReceiverOptions d_options;
    int d_most_terms;

    Mode d_mode;
    Coding d_coding;
    std::unique_ptr<Engine> d_engine;
    std::vector<SymbolLayout> d_layouts;
    std::optional<InnerDecoder> d_inner;
    OuterDecoder d_outer;

    std::vector<const SymbolLayout*> d_window_layouts;
    int d_own_symbols = 0;
    bool d_starts_odd = false; ///< whether the first block is an odd one of its frame
    std::vector<uint8_t> d_bits;
    std::vector<Packet> d_packets;
    std::vector<bool> d_doubtful; ///< by block
};

} // namespace gr::fastfade::dvbt
