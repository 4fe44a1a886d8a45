// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

#include <cstdint>
#include <span>

namespace gr::fastfade {

struct TrellisEnds;

/// Max-log BCJR for the convolutional code. A block is cut into pieces, one to a vector lane, and
/// each finds its metrics by starting some way outside itself.
class Bcjr
{
public:
    /// \param llrs  two for each step
    /// \param scale brings their mean to `typical_soft`
    /// \param out   gets what the rest of the block says of each of them
    void run(std::span<const float> llrs, float scale, const TrellisEnds& ends,
             std::vector<float>& out);

    static constexpr float typical_soft = 60;
    /// With this no metric leaves 15 bits: any two states differ by at most the ten bits of the
    /// free distance.
    static constexpr float largest_soft = 400;
    static constexpr int pieces = 16;
    static constexpr int run_in = 48; ///< steps, in which the paths of rate 3/4 merge
    /// The forward metrics of this many steps are kept at a time, so that they stay in the cache.
    static constexpr int stretch = 128;

private:
    std::vector<float> d_llrs;          ///< with the run-ins of both ends
    AlignedVector<int16_t> d_soft;      ///< [step][generator][piece], with the run-ins
    AlignedVector<int16_t> d_extrinsic; ///< the same without them, and twice as large
    AlignedVector<int16_t> d_metrics;
};

} // namespace gr::fastfade
