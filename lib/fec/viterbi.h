// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace gr::fastfade {

struct TrellisEnds;

/// Viterbi's algorithm for the convolutional code, with metrics of 8 bits that saturate. A block is
/// cut into two pieces that overlap, and each has its own 16 lanes of a vector.
class Viterbi
{
public:
    /// \param llrs  two for each step
    /// \param scale brings their mean to `typical_soft`
    void run(std::span<const float> llrs, float scale, const TrellisEnds& ends,
             std::vector<uint8_t>& bits);

    static constexpr float typical_soft = 14;
    static constexpr size_t pieces = 2;
    static constexpr size_t overlap = 128; ///< steps, in which the paths of rate 7/8 merge

private:
    std::vector<uint32_t> d_costs;     ///< of each step: a byte for each pair of coded bits
    std::vector<uint64_t> d_decisions; ///< [step][piece], a bit for each state
};

} // namespace gr::fastfade
