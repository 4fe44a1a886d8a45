// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/model/ici_operator.h"

namespace gr::fastfade {

/// Measures an antenna's noise from its residual, relative to the received power. `noise` is the
/// present belief.
class NoiseLearner
{
public:
    /// No noise is taken to be less, since the modes leave an error near -50 dB; or more.
    static constexpr double least = 2e-5;
    static constexpr double most = 2;

    /// From the pilots, before any decision.
    double before_decisions(const AntennaRun& run, IciOperator& ici, double noise);
    /// From all cells. It also sets the noise of each symbol and column: one that fits much worse
    /// than the rest, through interference or wrong decisions, gets more, and so less weight.
    double with_decisions(const AntennaRun& run, IciOperator& ici, double noise);
    /// From symbols whose cells are all known.
    double when_known(const AntennaRun& run);

private:
    double on_pilots(const AntennaRun& run, IciOperator& ici, double noise, double fitted_share);
    void measure_misfit(const AntennaRun& run);
    bool learn_columns(const AntennaRun& run);
    float typical_symbol_misfit();

    std::vector<float> d_symbol_misfit; ///< the mean of E|y - H x|^2 over the column's factor
    std::vector<float> d_column_misfit; ///< its mean in a column, without that factor
    std::vector<float> d_symbol_cells;  ///< how many each of those is over: all but the opaque
    std::vector<float> d_column_cells;
    std::vector<float> d_scratch;
};

/// The value that the mean of `count` unit exponentials stays below as often as a normal variable
/// stays below `deviations` (Wilson and Hilferty).
double mean_power_quantile(double count, double deviations);

} // namespace gr::fastfade
