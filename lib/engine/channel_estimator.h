// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/estimate/mode_estimator.h"
#include "engine/learn/statistics.h"

namespace gr::fastfade {

/// The steps from the soft cells to the channel, for all antennas. It holds only working memory.
class ChannelEstimator
{
public:
    explicit ChannelEstimator(IciOperator& ici) : d_ici(ici) {}

    /// Observes `terms` of each symbol on its own.
    void observe(AntennaRuns runs, const Statistics& statistics, int terms);
    /// Expresses that in the learnt modes. Learning the delays does so too.
    void project(AntennaRuns runs, const Statistics& statistics);
    /// Smooths that into the runs' channels, with `terms` terms and this Doppler spread.
    void estimate(AntennaRuns runs, const Statistics& statistics, double spread, int terms,
                  Descent descent);

    /// Or symbol by symbol, from symbol 0: the channel's first term from the earlier symbols; and,
    /// once its cells are decided, what this symbol adds.
    /// \param keeps_estimate whether the symbol's channel stays as it is, to be observed from
    void predict(AntennaRuns runs, const Statistics& statistics, int symbol, bool keeps_estimate);
    void update(AntennaRuns runs, const Statistics& statistics, int symbol);

    std::span<ModeObservation> observations() { return {d_observations.data(), d_antennas}; }
    std::span<const ModeObservation> observations() const
    {
        return {d_observations.data(), d_antennas};
    }

private:
    IciOperator& d_ici;
    size_t d_antennas = 0;
    PerAntenna<ModeObservation> d_observations;
    PerAntenna<ModeEstimator> d_estimators;
};

} // namespace gr::fastfade
