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
    /// The same for the code of rate 1/3, with three LLRs for each step, and neither end known.
    void run_thirds(std::span<const float> llrs, float scale, std::vector<uint8_t>& bits);

    static constexpr float typical_soft = 14;
    static constexpr size_t pieces = 2;
    static constexpr size_t overlap = 128; ///< steps, in which the paths of rate 7/8 merge

    static constexpr float largest_soft = 48; ///< a metric then holds five sure and wrong bits

private:
    void search(size_t steps, int generators, const TrellisEnds& ends, std::vector<uint8_t>& bits);

    std::vector<uint32_t> d_costs;     ///< of each step: a byte for each value of its coded bits
    std::vector<uint64_t> d_decisions; ///< [step][piece], a bit for each state
};

} // namespace gr::fastfade
