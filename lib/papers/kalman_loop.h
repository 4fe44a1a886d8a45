// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "papers/method_parts.h"

namespace gr::fastfade {

/// Hijazi and Ros 2010, section IV: detect with the predicted channel, then update the filter with
/// the decisions and detect again, in turn.
std::unique_ptr<PaperMethod> make_kalman_qr(const MethodParts& parts);

/// Zhang et al., section 2: the same loop, but the first update is from the pilots with the ICI as
/// noise, and the iteration with the least residual is kept.
std::unique_ptr<PaperMethod> make_sin_kalman(const MethodParts& parts);

} // namespace gr::fastfade
