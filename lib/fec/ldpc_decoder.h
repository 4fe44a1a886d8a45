// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"
#include "fec/ldpc_graph.h"

namespace gr::fastfade {

/// Layered belief propagation for one block, with 16-bit messages and a check in each lane.
///
/// It keeps its messages from call to call, so better LLRs of the same block take it on from where
/// it stopped.
class LdpcDecoder
{
public:
    explicit LdpcDecoder(const LdpcGraph& graph);

    /// Forgets the messages, for another block.
    void restart();
    /// Iterates until the input passes its checks, or the failed checks stop falling.
    /// \param llrs one for each bit of the codeword, and 0 where it was not sent
    /// \param bits gets the most likely input
    /// \return whether the input passes
    bool decode(std::span<const float> llrs, std::span<uint8_t> bits);
    /// What the checks said of each bit of the codeword, at the end of the last decode().
    void extrinsic(std::span<float> out) const;
    /// Those of the last decode().
    int iterations() const { return d_iterations; }

    /// A layer leaves the beliefs of each of its columns in the order of its own checks, twice
    /// over. So the next one finds them, at any cyclic shift, side by side. These are places in
    /// them.
    struct Edge {
        int column; ///< where the column starts
        int read;   ///< the first check's bit, when this edge's turn comes
        int rest;   ///< the same between iterations
    };
    using Layer = std::vector<Edge>;

private:
    void load_beliefs();
    void store_beliefs();
    bool iterate();

    int d_input_bits;
    int d_filler_end;
    int d_lifting;
    int d_stride; ///< of the columns of d_beliefs
    std::vector<Layer> d_layers;
    std::vector<int> d_resting_shifts; ///< of each column, between iterations
    int d_iterations = 0;

    // In these, a positive value favours 0, so that the sign bit is the decision.
    AlignedVector<int16_t> d_channel;
    AlignedVector<int16_t> d_extrinsic;
    AlignedVector<int16_t> d_beliefs;
    AlignedVector<int16_t> d_messages; ///< from each check to each of its bits
};

} // namespace gr::fastfade
