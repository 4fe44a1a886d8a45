// SPDX-License-Identifier: GPL-3.0-or-later
// LTE's rate matching (3GPP TS 36.212, 5.1.4), as tables: for each sent bit, its place in a
// codeword that has three bits for each step.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::fastfade {

/// \param filler_bits the zeros at the start of the block, which are not sent
/// \param version     the redundancy version, from 0 to 3
std::vector<uint32_t> turbo_sources(int block_bits, int filler_bits, int version, size_t sent_bits);
/// One turn of the circular buffer. More bits repeat it.
std::vector<uint32_t> tail_biting_sources(int input_bits);
/// The sub-block interleaver of the convolutional code: for each output, its place in the input.
std::vector<uint32_t> convolutional_interleaver(int count);

} // namespace gr::fastfade
