// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/packet_receiver.h>

namespace gr::fastfade {

pmt::pmt_t frame_metadata(const StampedFrame& frame);

/// Adds the keys under which gr-ieee802-11 describes a frame.
pmt::pmt_t add_ieee80211_metadata(const StampedFrame& frame, pmt::pmt_t metadata);

/// The response, after a dictionary of the other fields.
pmt::pmt_t sounding_pdu(const SoundedSymbols& symbols);

} // namespace gr::fastfade
