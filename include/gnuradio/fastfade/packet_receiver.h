// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/fastfade/tuning.h>

#include <functional>
#include <optional>

namespace gr::fastfade {

/// A time as UHD gives it: a double alone is too coarse for single samples.
struct Timestamp {
    uint64_t seconds = 0;
    double fraction = 0;
};

/// A frame, with what the stream's tags say of it.
struct StampedFrame : Frame {
    std::optional<Timestamp> time;      ///< of its first sample
    std::optional<double> frequency_hz; ///< of its centre
};

struct PacketReceiverOptions {
    /// With no sample_rate in it, the stream's rate is taken from `rx_rate` tags.
    Tuning tuning;
    /// Where false, the stream has one sample per FFT bin whatever `rx_rate` tags say.
    bool follows_rate_tags = true;
    std::string length_tag = "packet_len";
    /// Returns a frame's metadata dictionary with more keys in it.
    std::function<pmt::pmt_t(const StampedFrame&, pmt::pmt_t)> extend_metadata;
    /// Is given every frame, good or not, in the block's thread, and may keep the block waiting.
    std::function<void(const StampedFrame&)> observer;
    /// The same for the symbols that the receiver sounds.
    std::function<void(SoundedSymbols)> sounding_observer = {};
};

/// Samples to packets, with an input for each antenna.
///
/// Message ports: `pdus` has the good frames and `failed` the others. Where the receiver keeps its
/// view, `symbols` has each frame's equalised cells and `channel` its response in dB. Where it
/// sounds, `sounding` has a PDU for each SoundedSymbols.
/// The optional stream output has the good payloads, tagged with their length and metadata.
class packet_receiver : public gr::block
{
public:
    using sptr = std::shared_ptr<packet_receiver>;

    static sptr make(std::unique_ptr<FrameReceiver> receiver, PacketReceiverOptions options);
    /// For 802.11 this adds the metadata that blocks of gr-ieee802-11 read.
    static sptr make(const std::string& waveform, const ReceiverOptions& receiver_options,
                     PacketReceiverOptions options);

    /// A frame that is under way is lost.
    virtual void set_tuning(const Tuning& tuning) = 0;
    virtual ReceiverCounters counters() const = 0;
    /// Overflows and retunes that the stream's tags have shown.
    virtual uint64_t gaps() const = 0;
    /// What stopped the block before the end of its stream, such as a lack of memory. Or empty.
    virtual std::string failure() const = 0;

protected:
    using gr::block::block;
};

} // namespace gr::fastfade
