// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/grid.h>

/// The receivers want data cells of about unit power, and a user's may have any.
namespace gr::fastfade {

/// The power of two that is nearest to the root mean square of the data cells. Dividing by it
/// rounds nothing, so decisions scaled back are the user's own points.
float data_scale(const Grid& grid);

/// With its pilots and points divided by `scale`. Opaque cells stay at unit power.
SymbolLayout scaled_down(const SymbolLayout& layout, float scale);
Grid scaled_down(const Grid& grid, float scale);

} // namespace gr::fastfade
