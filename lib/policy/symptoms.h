// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "policy/turbo_loop.h"

namespace gr::fastfade {

/// Why a start from the pilots may have fallen short.
struct Symptoms {
    bool has_strays = false;   ///< the paths that it found outside the prefix may be noise
    bool may_be_lines = false; ///< its paths may have a Doppler line each
    bool may_be_fast =
        false; ///< above fdT 0.5 the pilots alias the fading, and ICI passes for noise
    bool may_be_lost = false; ///< a tracker may have lost its lock
};

/// Whether most decisions are right, and so is the model that they were made with.
bool is_locked(const TurboLoop::End& end);

/// Of the engine's last start, which ended so.
Symptoms find_symptoms(const Engine& engine, const TurboLoop::End& end, bool has_check);

} // namespace gr::fastfade
