// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/described/frame_code.h"

namespace gr::fastfade {

/// As the public make_receiver(), for codes that say what further cells carry. Until one does, the
/// description's data cells are opaque. The frames' codes run in order, on the caller's thread.
std::unique_ptr<FrameReceiver> make_staged_receiver(Description description,
                                                    const ReceiverOptions& options,
                                                    FrameCodeFactory make_code);

/// A receiver that only synchronises. Frame::symbols has all of a frame's cells as they were
/// received, [antennas, rows, fft_len], and Frame::sequence counts the frames that it follows on
/// from.
std::unique_ptr<FrameReceiver> make_cell_receiver(Description description, int antennas);

/// The same symbol with other data cells. Those of its own that they leave out become opaque.
SymbolLayout with_data(const SymbolLayout& layout, const std::vector<DataCarriers>& data);

} // namespace gr::fastfade
