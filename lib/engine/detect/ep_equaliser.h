// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/detect/soft_cells.h"
#include "engine/model/ici_operator.h"

namespace gr::fastfade {

/// The linear step of expectation propagation: an MMSE equaliser with a Gaussian prior on each
/// cell. Hb, the channel matrix within `bandwidth` of its diagonal, is solved exactly. The mean of
/// the ICI from further away is already out of the residual, and its variance joins the noise D:
///
///     A = Hb^H D^-1 Hb + diag(1 / site_variance)
///
/// A banded LDL^H gives the posterior means, and Takahashi's recursion the diagonal of A^-1, both
/// in time linear in the carriers. The band is cut into overlapping tiles, one to a vector lane.
class EpEqualiser
{
public:
    /// Fills `cells.equalised` and `cells.precision` for the symbols that are not known.
    void equalise(const SoftRun& run, IciOperator& ici, int bandwidth, SoftCells& cells);
    /// The same for one symbol, with all ICI as noise.
    void equalise_diagonal(const SoftRun& run, IciOperator& ici, int symbol, SoftCells& cells);

    /// What the kernels work on.
    struct Work {
        AlignedVector<float> weights; ///< D^-1/2 by column
        AlignedVector<float> pull;    ///< complex: (site_mean - mean) / site_variance
        AlignedVector<float> lanes;   ///< the tiles' input, factors and output
    };

private:
    Work d_work;
};

} // namespace gr::fastfade
