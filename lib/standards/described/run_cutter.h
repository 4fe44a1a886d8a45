// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/frame_plan.h"

namespace gr::fastfade {

/// Says which rows of a described signal go through the engine together: many short frames of a
/// continuous signal, or a part of a long frame; and the rows of context around them.
class RunCutter
{
public:
    /// \param splits_frames whether a run may hold a part of one, which a check does not allow
    RunCutter(const FramePlan& plan, bool splits_frames);

    struct Cut {
        int64_t first; ///< of the run's own rows
        int64_t end;
        int lead; ///< at the most
        int trail;
    };
    /// The run that begins at a row of a lock, or as soon after it as anything is wanted.
    Cut at(int64_t row) const;

private:
    /// A long stretch with no known cells can only be tracked forwards, and a phase that has
    /// slipped in it must not meet the next known row.
    enum class Role : uint8_t {
        follows,
        starts, ///< the known row after such a stretch: the channel is estimated afresh
        idle,   ///< after the stretch's last data: nothing is wanted of it, and nothing learnt
    };

    void find_roles();
    Role role(int64_t row) const { return d_roles[row % d_plan.rows()]; }

    const FramePlan& d_plan;
    std::vector<Role> d_roles;
    int d_context = 0;
    int64_t d_run_len = 0;
};

} // namespace gr::fastfade
