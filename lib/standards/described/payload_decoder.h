// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "policy/decoder.h"

#include <gnuradio/fastfade/description.h>

namespace gr::fastfade {

/// What turns a described frame's LLRs into its payload, in the engine's loop. A frame that the
/// stream cuts short has fewer LLRs than bits: nothing is known of the rest.
class PayloadDecoder : public Decoder
{
public:
    /// The user's, or else the description's code and CRC, or else none.
    static std::unique_ptr<PayloadDecoder> make(const Description& description, FrameDecoder user);

    /// Call this before each frame.
    virtual void restart() {}
    /// Sets `ok`, `payload` and what else it knows, in a frame that has its bits.
    virtual void finish(Frame& frame) = 0;
};

} // namespace gr::fastfade
