// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/method.h"

namespace gr::fastfade {

struct PriorLimits {
    int max_paths = 32;
    bool whole_samples = false; ///< whether the delays must be whole
};

/// The prior that explains what a method made of `run`: the delays by ESPRIT on its response, and
/// Doppler and noise from its report. A single frame is enough, with any layouts; delays may come
/// out slightly negative. The result is valid even where the run held no signal.
ChannelPrior learn_prior(const Run& run, const Detection& detection, int cp_len,
                         const PriorLimits& limits = {});

} // namespace gr::fastfade
