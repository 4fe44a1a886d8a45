// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/model/soft_estimate.h"

namespace gr::fastfade {

/// Tells which data cells of a symbol the transmitter has left empty.
///
/// Each equalised cell gives odds that it is idle, from its magnitude alone, so that an error of
/// the channel's phase does not pass for idleness. A symbol is taken to be full unless those odds
/// clearly say otherwise, and then nothing more is done. Else its cells, in the order in which they
/// are filled, are a Markov chain of busy and idle ones. How often that switches is learnt over the
/// run, so whole blocks, an empty end and scattered cells are all the same to it.
class IdleCells
{
public:
    explicit IdleCells(int fft_len);

    /// Turns the symbol's posterior, for cells that are busy at their layout's power, into that for
    /// cells that need not be, and learns from it. An opaque cell gets the power that it shows.
    void soften(const SymbolLayout& layout, int symbol, SoftCells& cells);
    /// Does the same to its LLRs. None changes its sign.
    void temper(const SymbolLayout& layout, int symbol, const SoftCells& cells, float* llrs);

private:
    /// Returns whether any data cell is idle, and then leaves the odds of each in d_odds.
    /// \param counted gets the switches that the symbol is expected to have had
    bool find(const SymbolLayout& layout, int symbol, const SoftCells& cells, Switches& counted);
    void follow_chain(std::span<const int> columns, Switches switches, Switches& counted);

    AlignedVector<float> d_odds;  ///< by column
    std::vector<float> d_earlier; ///< by data cell: the odds from it and those before it
};

} // namespace gr::fastfade
