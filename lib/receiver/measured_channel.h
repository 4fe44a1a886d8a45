// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/engine.h"
#include "frontend/cell_run.h"

namespace gr::fastfade {

/// Tells the engine of the paths that the front end has found: it has seen more of the signal than
/// one run holds, and can tell their aliases apart.
/// \param window of delays that the link's last run was given, which is kept while it will do
std::optional<MeasuredChannel> measured_channel(const CellRun& run, DelayWindow& window);

} // namespace gr::fastfade
