// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/block_code.h"

namespace gr::fastfade {

/// The LDPC code of 5G NR for 8 or more input bits, at the rate that the length of `order` gives.
/// docs/formats.md says how it is cut into blocks.
std::unique_ptr<BlockCode> make_ldpc_code(size_t input_bits, std::vector<uint32_t> order);

} // namespace gr::fastfade
