// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/model/ici_operator.h"

#include <gnuradio/fastfade/grid.h>

namespace gr::fastfade {

/// Measures the noise of a run from its residual. `fitted` is the degrees of freedom that the
/// channel estimate has taken out of it, and `noise` the present belief.
class NoiseMeter
{
public:
    using Layouts = std::span<const SymbolLayout* const>;

    /// No noise is taken to be less, relative to the received power, or more.
    static constexpr double least = 2e-5;
    static constexpr double most = 2;

    /// From the pilots of these symbols, before any decision.
    double before_decisions(const SoftRun& run, Layouts layouts, IciOperator& ici, double noise,
                            double fitted);
    /// From all cells. It also sets each symbol's own noise: one that fits much worse than the
    /// rest, through interference or wrong decisions, gets more, and so less weight.
    double with_decisions(SoftRun& run, Layouts layouts, IciOperator& ici, double noise,
                          double fitted);
    /// From symbols whose cells are all known.
    static double when_known(const SoftRun& run, Layouts layouts, double fitted);

private:
    double on_pilots(const SoftRun& run, Layouts layouts, IciOperator& ici, double noise,
                     double fitted_share);

    std::vector<float> d_scratch;
};

/// The pilots in these symbols, or 1 where there are none.
double count_pilots(std::span<const SymbolLayout* const> layouts);

} // namespace gr::fastfade
