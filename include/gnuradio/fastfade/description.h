// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/grid.h>
#include <gnuradio/fastfade/waveform.h>

#include <functional>

namespace gr::fastfade {

/// A waveform of one's own: what each cell of its frame carries.
struct Description {
    std::string name = "described";
    double sample_rate = 0;            ///< at one sample per FFT bin, in samples per second
    std::vector<SymbolLayout> symbols; ///< of one frame
    std::vector<int> cp_lens;          ///< a prefix for each of them
    bool continuous = false;           ///< whether each frame follows the last with no gap
    double max_offset_hz = 0;          ///< the carrier offset that is searched; 0 is the usual

    /// With a `crc`, "crc16" or "crc32", each frame carries a packet. Without, it carries bits.
    std::string crc;
    std::string code; ///< of a packet: "convolutional", "ldpc", or empty for none
    std::string code_rate = "1/2";

    /// "prefix", or "zeros" where each symbol has no prefix and is followed by that many zeros.
    std::string guard = "prefix";
    double max_clock_ppm = 300; ///< how far time may be scaled, up to 5,000
    /// The phase of each symbol of a frame, in turns, or none. Each is turned further than the
    /// last by `symbol_turn_step`, too, which runs on from frame to frame of a continuous signal.
    std::vector<double> symbol_turns = {};
    double symbol_turn_step = 0;
};

/// What a user's decoder makes of a frame.
struct Decoded {
    bool ok = false; ///< whether its check holds
    /// What the code says of each bit, without that bit's own LLR. Empty where it says nothing.
    std::vector<float> extrinsic;
    std::vector<uint8_t> payload; ///< becomes Frame::payload
};

/// Is given an LLR for each bit of a frame, and better ones again until its check holds.
using FrameDecoder = std::function<Decoded(std::span<const float> llrs)>;

/// Throws std::invalid_argument, with the reason, where such frames cannot be found or estimated.
/// So do the two functions below.
WaveformInfo waveform_info(const Description& description);

/// Without a CRC, a payload is the frame's bits, the most significant of each byte first. Random
/// bits fill up a short one.
std::unique_ptr<FrameTransmitter> make_transmitter(Description description);

/// \param decoder takes the place of the description's code and CRC
std::unique_ptr<FrameReceiver> make_receiver(Description description,
                                             const ReceiverOptions& options = {},
                                             FrameDecoder decoder = {});

} // namespace gr::fastfade
