// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/settings.h"
#include "papers/model/path_model.h"
#include "papers/paper_method.h"

namespace gr::fastfade {

/// From `basis`, `basis_size`, `basis_doppler` and `oversampling`, with these defaults.
Basis named_basis(const Grid& grid, SettingsReader& settings, int usual, double usual_doppler);

/// What a method of the papers is made from, and the parts that several of them choose alike.
struct MethodParts {
    const Grid& grid;
    const ChannelPrior& prior;
    SettingsReader& settings;

    /// named_basis(), with defaults that suit the prior.
    Basis basis(int least_default_size = 2) const;
    /// With the basis that a first-order filter needs, which holds the gain's curvature too.
    PathModel tracking_model() const;
    /// From `bandwidth`.
    int bandwidth() const;
    /// From `detector` and `bandwidth`. Null for "none".
    std::unique_ptr<HardDetector> detector(const std::string& fallback) const;
    /// As detector(), but refuses "none".
    std::unique_ptr<HardDetector> deciding_detector(const std::string& fallback) const;
    /// From `ar_order`. Throws where the filter's state would be too large.
    int ar_order(const PathModel& model, int fallback) const;

    /// Throws unless some symbol has a pilot for each path that the band can tell apart.
    void require_pilots_to_track() const;
    /// Throws unless every symbol has `count` pilots, which `reason` explains.
    void require_pilots_throughout(int count, const char* reason) const;
};

struct PilotCounts {
    int fewest;
    int most;
};
/// Of the pilots that are not zero, in a symbol.
PilotCounts count_pilots(const Grid& grid);

} // namespace gr::fastfade
