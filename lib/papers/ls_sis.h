// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "papers/method_parts.h"

namespace gr::fastfade {

/// Hijazi and Ros 2007, section III: each path's mean gain in each symbol by least squares, its
/// course by low-pass interpolation over symbols, and successive interference suppression. Each
/// further iteration first takes the ICI of the decisions out of the pilots.
std::unique_ptr<PaperMethod> make_ls_sis(const MethodParts& parts);

} // namespace gr::fastfade
