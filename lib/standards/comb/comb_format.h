// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/burst/frame_format.h"

namespace gr::fastfade {

/// Our own frame, as docs/formats.md specifies it. `fft_len` is 128, 512 or 2048.
std::unique_ptr<FrameFormat> make_comb_format(int fft_len);

} // namespace gr::fastfade
