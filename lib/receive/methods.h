// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::fastfade {

/// The names that make_method() takes.
std::vector<std::string> method_names();

/// Whether a method has the setting `training`, since it needs known cells on every carrier.
bool tracks_each_carrier(const std::string& name);

} // namespace gr::fastfade
