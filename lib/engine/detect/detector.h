// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/detect/ep_equaliser.h"
#include "engine/detect/soft_demapper.h"

namespace gr::fastfade {

/// The steps from the channel to the soft cells: expectation propagation. It holds only working
/// memory.
class Detector
{
public:
    Detector(int fft_len, IciOperator& ici) : d_ici(ici), d_demapper(fft_len) {}

    /// Knows of the cells only what their layouts say.
    static void forget(const RunShape& shape, SoftCells& cells);
    void equalise(AntennaRuns runs, int bandwidth, SoftCells& cells);
    /// Makes soft decisions on the equalised cells, and returns their mean variance.
    double soften(const RunShape& shape, SoftCells& cells);
    /// For one symbol of which nothing is decided yet, with its ICI as noise.
    void equalise_alone(AntennaRuns runs, int symbol, SoftCells& cells)
    {
        d_equaliser.equalise_diagonal(runs, d_ici, symbol, cells);
    }
    /// Both, for one symbol alone, with its ICI as noise.
    void decide(AntennaRuns runs, int symbol, SoftCells& cells);
    void demap(const RunShape& shape, const SoftCells& cells, std::vector<float>& llrs);

private:
    IciOperator& d_ici;
    EpEqualiser d_equaliser;
    SoftDemapper d_demapper;
};

} // namespace gr::fastfade
