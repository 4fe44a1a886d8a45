// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/cells/frame_plan.h"

namespace gr::fastfade {

/// What a row is to the engine. A long stretch with no known cells can only be tracked forwards,
/// and a phase that has slipped in it must not meet the next known row.
enum class RowRole : uint8_t {
    follows,
    starts, ///< the known row after such a stretch: the channel is estimated afresh
    idle,   ///< after the stretch's last data: nothing is wanted of it, and nothing learnt
};

std::vector<RowRole> row_roles(const FramePlan& plan);

} // namespace gr::fastfade
