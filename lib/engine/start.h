// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::fastfade {

/// What the engine can look for after a pass, and correct from the next start on.
enum class Fault : uint8_t { none, gain_step, coupled_noise, late_window, doppler_lines };

/// The SNR over Shannon's for a code's rate, 6 dB, from which there is noise to spare.
constexpr double spare_margin = 4;

/// How a first pass begins.
struct Start {
    enum class From : uint8_t {
        pilots,    ///< with measured delays where they alias. `spread` is a tracker's guess.
        all_modes, ///< the same, but a tracker keeps every mode: a path may have been in a fade
        prefix,    ///< the same, with no path where none is expected
        lines,     ///< the same, with the Doppler lines that were found, which it keeps
        head,      ///< the known symbols at the start, which it tracks on from in long strides
        memory,    ///< the statistics that an earlier run ended with
        guess,     ///< the last start's delays, and `spread` until the decisions can improve on it
    };
    From from = From::pilots;
    double spread = 0;
    /// Learns from the pilots again and again before anything is decided, and saves no work after.
    /// Wrong decisions confirm the estimate that made them, so only a code may undo them.
    bool is_thorough = false;
    double code_rate = 0;       ///< where a pass may follow; else 0
    bool may_be_rough = false;  ///< which will do first, with noise to spare
    bool follows_phase = false; ///< see Tracker
};

} // namespace gr::fastfade
