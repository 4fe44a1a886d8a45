// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/protocol.h"
#include "standards/dvbt/inner_decoder.h"
#include "standards/dvbt/outer_decoder.h"

namespace gr::fastfade::dvbt {

/// What a WindowDecoder is told of a job, whose own rows are whole blocks.
struct Window {
    Mode mode;
    Coding coding;
    bool starts_odd = false; ///< whether the first block is an odd one of its frame
    /// The packets that begin in this many symbols are the window's. The rest hold their tails.
    int own_symbols = 0;
};

/// The inner and the outer code. It gives a frame for each run of good packets, and one with no
/// payload for each run of bad ones.
class WindowDecoder final : public RunDecoder
{
public:
    Needs begin(Job& job, const Engine& engine) override;
    double rate() const override { return d_window.coding.period / (d_window.coding.period + 1.0); }
    /// The failures are the packets that are still bad. It marks the blocks that they lie in.
    Verdict decode(std::span<const float> llrs) override;
    void feed_back(std::span<const float> llrs, std::vector<float>& extrinsic) override;
    void mark_decoded(std::vector<bool>& symbols) const override;
    void finish(Job& job, RunReport& report) override;

private:
    Window d_window;
    std::optional<InnerDecoder> d_inner;
    OuterDecoder d_outer;
    std::span<const float> d_llrs; ///< the last
    std::vector<uint8_t> d_bits;
    std::vector<Packet> d_packets;
    std::vector<bool> d_doubtful; ///< by block
};

} // namespace gr::fastfade::dvbt
