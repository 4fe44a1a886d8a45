// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/model/ici_operator.h"

namespace gr::fastfade {

/// The linear step of expectation propagation: an MMSE equaliser with a Gaussian prior on each
/// cell. Hb, an antenna's channel matrix within `bandwidth` of its diagonal, is solved exactly. The
/// mean of the ICI from further away is already out of the residual, and its variance joins the
/// noise D. Summed over the antennas,
///
///     A = Hb^H D^-1 Hb + diag(1 / site_variance)
///
/// A banded LDL^H gives the posterior means, and Takahashi's recursion the diagonal of A^-1, both
/// in time linear in the carriers. The band is cut into overlapping tiles, one to a vector lane.
///
/// That is for cells from port 0. Symbols of Alamouti pairs go to equalise_pairs().
class EpEqualiser
{
public:
    /// Fills `cells.equalised` and `cells.precision` for the symbols that are open.
    void equalise(AntennaRuns runs, IciOperator& ici, int bandwidth, SoftCells& cells);
    /// The same for one symbol, with all ICI as noise.
    void equalise_diagonal(AntennaRuns runs, IciOperator& ici, int symbol, SoftCells& cells);

    /// What the kernels work on.
    struct Work {
        std::vector<int> symbols;
        Plane<float> weights;     ///< D^-1/2, by antenna and column
        Plane<cf32> residuals;    ///< times those
        AlignedVector<cf32> pull; ///< (site_mean - mean) / site_variance
        Plane<float> inputs;      ///< a row for each tile
        Plane<float> outputs;
        AlignedVector<float> lanes; ///< the same as vectors, and the factors
    };

private:
    Work d_work;
};

} // namespace gr::fastfade
