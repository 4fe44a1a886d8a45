// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/method.h"

namespace gr::fastfade {

/// Throws std::invalid_argument for an unknown method or setting, or a grid that does not suit.
/// Without a prior, the method learns one from the signal.
std::unique_ptr<Method> make_method(const std::string& name, const Grid& grid,
                                    const std::optional<ChannelPrior>& prior,
                                    const MethodSettings& settings);

/// The names that make_method() takes.
std::vector<std::string> method_names();

/// Whether a method has the setting `training`, since it needs known cells on every carrier.
bool tracks_each_carrier(const std::string& name);

} // namespace gr::fastfade
