// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::fastfade {

/// The names that make_method() takes.
std::vector<std::string> method_names();

} // namespace gr::fastfade
