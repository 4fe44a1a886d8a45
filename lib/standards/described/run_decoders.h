// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Each gives a job a Frame, with its cells, for every frame that its own rows lie in.

#include "receiver/protocol.h"
#include "standards/described/frame_code.h"

namespace gr::fastfade {

/// For frames with no check, which the run may hold only a part of.
std::unique_ptr<RunDecoder> make_bits_decoder();
/// For whole frames, but for a last one that the stream cuts short.
std::unique_ptr<RunDecoder> make_frames_decoder(FrameCodeFactory make_code);

/// The rows `first` up to `end` of a run, which are all its own rows in one frame.
struct FramePart {
    int first;
    int end;
    int first_in_frame;
};
std::vector<FramePart> frame_parts(const Job& job);

/// Gives a frame the bits of its LLRs, and their error rate.
void decide_bits(Frame& frame);

} // namespace gr::fastfade
