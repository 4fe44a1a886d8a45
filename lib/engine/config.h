// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/model/ici_operator.h"
#include "engine/model/mode_basis.h"

#include <gnuradio/fastfade/channel_prior.h>

#include <optional>

namespace gr::fastfade {

/// What an Engine knows of its signal beforehand.
struct EngineConfig {
    int fft_len = 0;
    int cp_len = 0;       ///< the usual one
    int begin_column = 0; ///< the band that any layout may use
    int end_column = 0;
    DelayWindow
        delays{}; ///< where paths are expected. Those that the pilots show elsewhere widen it.
    std::optional<ChannelPrior> prior = std::nullopt; ///< taken as true, but for its noise
    int most_terms = max_terms;                       ///< 1 gives a one-tap receiver
    int most_bandwidth = max_bandwidth;
    bool is_centred = false; ///< whether a synchroniser has taken out most of the carrier offset
    bool is_timed = true; ///< whether one has kept the strongest path from coming before the window
    int ports = 1;        ///< the most that any layout has
    bool may_be_idle = false; ///< whether the transmitter may leave data and opaque cells empty
};

/// For paths anywhere in the prefix, or just outside it.
inline EngineConfig prefix_config(int fft_len, int cp_len, int begin_column, int end_column)
{
    const double margin = std::max(1.0, cp_len / 32.0);
    return {fft_len, cp_len, begin_column, end_column, {-margin, cp_len + margin}};
}

} // namespace gr::fastfade
