// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/learn/doppler_learner.h"
#include "engine/model/ici_operator.h"

#include <optional>

namespace gr::fastfade {

/// Finds paths that do not fade, but have a Doppler shift each, as those from two masts along a
/// track do. It matches the known symbols at a run's start against every delay and shift. That
/// sees inside the symbols, so it is not aliased as the turn from one symbol to the next is.
class LineSurvey
{
public:
    explicit LineSurvey(int fft_len);

    /// Nothing, where the strong paths fade or share one shift.
    std::optional<DopplerLines> survey(AntennaRuns runs, DelayWindow delays, double most_shift,
                                       IciOperator& ici);

private:
    struct Line {
        double shift;
        float power;
        float coherence; ///< the share of that power which is the same in all symbols
    };
    void match(AntennaRuns runs, int symbols, int first_delay, int shift_index, IciOperator& ici);
    Line strongest(int delay_index) const;

    int d_steps = 0; ///< of the shift, to each side
    Fft d_fft;
    Plane<cf32> d_work;
    Plane<float> d_coherent; ///< [shift][delay]
    Plane<float> d_total;
    std::vector<cf32> d_sums;
    std::vector<Line> d_lines;
};

} // namespace gr::fastfade
