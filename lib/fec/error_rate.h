// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <span>

namespace gr::fastfade {

/// Above this, bits with no check are unreliable. It is half-way, on a logarithmic scale, from a
/// poor frame to one that has lost the channel.
constexpr double most_reliable_error_rate = 0.15;

/// The share of these bits that are wrong, if their LLRs are as sure as they claim to be. A half
/// for none.
double expected_error_rate(std::span<const float> llrs);

} // namespace gr::fastfade
