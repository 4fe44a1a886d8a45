// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/description.h>

#include <climits>

namespace gr::fastfade {

/// A frame's cells as they were received.
struct FrameCells {
    std::vector<std::span<const cf32>> antennas; ///< of each, the rows that the stream has

    /// Summed over the antennas; 0 for a cell that the stream lacks.
    float power(size_t cell) const;
};

/// What turns the LLRs of one described frame into packets, in the engine's loop.
class FrameCode
{
public:
    virtual ~FrameCode() = default;

    /// \param frame has its place in the stream
    /// \param index counts the frames of its lock
    /// \param cells last until finish()
    virtual void begin(const Frame& frame, int64_t index, const FrameCells& cells) = 0;
    /// What its rows carry at present; nothing where the description says so.
    virtual std::span<const SymbolLayout* const> layouts() const { return {}; }
    /// The first row and the end of those whose LLRs it wants at present. It gets 0 for the others.
    virtual std::pair<int, int> wanted_rows() const { return {0, INT_MAX}; }
    /// As Decoder's.
    virtual double rate() const { return 0; }

    /// Is given an LLR for each bit of those rows, and better ones again until its check holds.
    virtual bool decode(std::span<const float> llrs) = 0;
    /// What the code says of each bit of the last decode(). It may leave `out` empty.
    virtual void extrinsic(std::span<const float> llrs, std::vector<float>& out) = 0;
    /// Once the check holds or the engine gives up: whether layouts() now has further data.
    virtual bool go_on() { return false; }

    /// Appends `frame`, or any number of copies of it, with `ok`, `payload` and what else it knows.
    virtual void finish(Frame frame, std::vector<Frame>& frames) = 0;
};

using FrameCodeFactory = std::function<std::unique_ptr<FrameCode>()>;

/// For the description's own code and CRC.
std::unique_ptr<FrameCode> make_packet_code(const Description& description);
std::unique_ptr<FrameCode> make_users_code(FrameDecoder decoder);

/// Makes a user's extrinsic LLRs fit to add up. Throws unless there are none, or `count`.
void limit_extrinsic(std::vector<float>& llrs, size_t count);

} // namespace gr::fastfade
