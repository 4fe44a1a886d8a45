// SPDX-License-Identifier: GPL-3.0-or-later
// The convolutional code's trellis. Viterbi numbers its states with their bits reversed.
#pragma once

#include "fec/convolutional.h"

#include <array>
#include <bit>

namespace gr::fastfade::trellis {

// A state is the last six input bits, the newest in bit 5. States 2i and 2i + 1 both lead to i and
// to i + 32. All generators tap both ends of the register, so of those four branches two have the
// metric of (2i to i), and two its negative.
constexpr int states = 1 << code_memory;
constexpr int half = states / 2;
/// The code of rate 1/2 has the first two.
constexpr std::array<unsigned, 3> generators{0133, 0171, 0165};

constexpr int output(unsigned shift_register, int generator)
{
    return std::popcount(shift_register & generators[generator]) & 1;
}

} // namespace gr::fastfade::trellis
