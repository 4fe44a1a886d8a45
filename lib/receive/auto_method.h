// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/method.h"

namespace gr::fastfade {

/// The default method: a TurboEngine on one block of a stream after another.
std::unique_ptr<Method> make_auto_method(const Grid& grid, const std::optional<ChannelPrior>& prior,
                                         const MethodSettings& settings);

} // namespace gr::fastfade
