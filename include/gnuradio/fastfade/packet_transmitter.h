// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/fastfade/description.h>
#include <gnuradio/fastfade/tuning.h>

namespace gr::fastfade {

struct PacketTransmitterOptions {
    Tuning tuning;
    uint64_t gap = 0;        ///< zero samples after each frame, as part of its burst
    bool continuous = false; ///< send zeros while there is no packet, and tag no bursts
    std::string length_tag = "packet_len"; ///< holds a burst's length; empty for no such tag
    uint64_t lead = 0; ///< zero samples that open a burst, while the transmitter comes up
};

/// Packets, on the message port `pdus`, to samples.
///
/// A burst is tagged `tx_sob`, `tx_eob` and with its length, and its frame with `frame_len`.
/// A PDU's metadata may hold a `tx_time`, at which its frame is to leave, and a `gap` of its own.
/// With `crc_included`, an 802.11 PDU ends in its FCS.
class packet_transmitter : public gr::block
{
public:
    using sptr = std::shared_ptr<packet_transmitter>;

    static sptr make(const std::string& waveform, const TransmitterOptions& transmitter_options,
                     const PacketTransmitterOptions& options);
    /// The frames of a continuous waveform are no bursts: they have no lead, no burst tags, and no
    /// gap but a PDU's own.
    static sptr make(const Description& description, const PacketTransmitterOptions& options);

    /// Takes effect at the next frame, and restarts the frame counter.
    virtual void set_options(const TransmitterOptions& options, const Tuning& tuning) = 0;
    /// Packets sent or dropped so far: a producer can pace itself by it.
    virtual uint64_t packets_taken() const = 0;

protected:
    using gr::block::block;
};

} // namespace gr::fastfade
