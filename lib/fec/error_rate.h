// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <span>

namespace gr::fastfade {

/// The share of these bits that are wrong, if their LLRs are as sure as they claim to be. A half
/// for none.
double expected_error_rate(std::span<const float> llrs);

} // namespace gr::fastfade
