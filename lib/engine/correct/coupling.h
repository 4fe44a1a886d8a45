// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/model/soft_estimate.h"

namespace gr::fastfade {

/// How the noise of one antenna follows from that of an earlier one, as it does where interference
/// comes from one direction. Subtracting each in turn leaves the antennas' noises independent,
/// which is how the engine takes them: it is an LDL factorisation of their covariance.
struct Coupling {
    int from = 0;
    int to = 0;
    AlignedVector<cf32> factors; ///< by column: a gain, and the delay between the two cables
};

/// Those that show in the residuals of the known cells, or in all the cells where the signal is
/// swamped: it then hardly counts in them, and the residuals are those of a wrong fit.
std::vector<Coupling> find_couplings(AntennaRuns runs, bool is_swamped);
void subtract(const Coupling& coupling, const RunShape& shape, PerAntenna<Plane<cf32>>& cells);

} // namespace gr::fastfade
