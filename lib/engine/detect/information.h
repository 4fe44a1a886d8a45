// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <span>

namespace gr::fastfade {

/// The mutual information between bits and their LLRs, per bit, if the LLRs are as sure as they
/// claim to be. No code of a higher rate can be decoded from them.
double mutual_information(std::span<const float> llrs);

} // namespace gr::fastfade
