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

    // These two also set the noise of each symbol. One that fits much worse than the rest, through
    // interference, a dropout or wrong decisions, gets more, and so less weight and weaker LLRs.

    /// From the pilots, before any decision.
    double before_decisions(const AntennaRun& run, IciOperator& ici, double noise);
    /// From all cells. It does the same for each column.
    /// \param is_tracked whether the channel is a prediction, whose error on the pilots proves
    /// nothing
    double with_decisions(const AntennaRun& run, IciOperator& ici, double noise,
                          bool is_tracked = false);
    /// From symbols whose cells are all known.
    double when_known(const AntennaRun& run);
    /// The error with which the estimate would predict a known cell that it was not fitted to: the
    /// pilots' residual, raised by their share in the fit (generalised cross-validation). It is the
    /// geometric mean over the symbols, so that a dropout does not decide it.
    /// \param has_decisions whether the data cells took part in the fit
    static double held_out_error(const AntennaRun& run, bool has_decisions);

private:
    /// Means over the pilots of a symbol, or of a run, without their columns' factors.
    struct PilotFit {
        float count = 0;
        float weight = 0; ///< the inverse variance of `excess`
        float excess = 0; ///< the residual's power, less the uncertain ICI
        float ici = 0;

        /// Whether noise of this power leaves it unexplained.
        bool exceeds(double noise) const;
    };

    PilotFit fit_pilots(const AntennaRun& run, IciOperator& ici, double noise, double fitted_share);
    void heed_pilots(const AntennaRun& run, double noise) const;
    void measure_misfit(const AntennaRun& run);
    bool learn_columns(const AntennaRun& run);
    float typical_symbol_misfit();

    std::vector<float> d_symbol_misfit; ///< the mean of E|y - H x|^2 over the column's factor
    std::vector<float> d_column_misfit; ///< its mean in a column, without that factor
    std::vector<float> d_symbol_cells;  ///< how many each of those is over: all but the opaque
    std::vector<float> d_column_cells;
    std::vector<PilotFit> d_pilot_fits; ///< of each symbol
    std::vector<float> d_scratch;
};

} // namespace gr::fastfade
