// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/convolutional.h"

#include <array>

namespace gr::fastfade {

/// Lists the inputs of a short, terminated block of the convolutional code, from the likeliest
/// down, for a CRC to choose among. This is Soong and Huang's tree-trellis search.
class ListDecoder
{
public:
    /// \param llrs two for each input bit, the tail's too
    void load(std::span<const float> llrs);
    /// The next input, without its tail. Empty once there is no other.
    std::span<const uint8_t> next();

private:
    static constexpr int states = 1 << code_memory;

    /// A path that runs back along a listed one, leaves it, and from there follows the survivors.
    struct Detour {
        float loss;    ///< in log-likelihood, against the best path
        size_t parent; ///< the place of that one in d_paths
        size_t step;   ///< the input at which it takes the branch that did not survive

        bool operator<(const Detour& other) const { return loss > other.loss; }
    };

    /// By step and the state after it: by how much its odd predecessor beats the even one.
    std::vector<std::array<float, states>> d_leads;
    std::vector<uint8_t> d_paths;  ///< of each that was listed, the state after each step
    std::vector<Detour> d_detours; ///< a heap
    std::vector<uint8_t> d_bits;
};

} // namespace gr::fastfade
