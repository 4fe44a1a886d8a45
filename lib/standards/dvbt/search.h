// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/dvbt/format.h"
#include "standards/dvbt/samples.h"

#include <optional>

namespace gr::fastfade::dvbt {

/// Samples that one search looks at: 17 of the longest symbols.
constexpr int search_samples = 17 * (max_fft_len + max_fft_len / 4);

/// A signal as a search finds it.
struct Sighting {
    Mode mode;
    int start = 0;        ///< of the first whole symbol's useful part, within a few dozen samples
    int pilot_phase = 0;  ///< of that symbol
    double frequency = 0; ///< the carrier offset, in cycles per sample
    std::vector<cf32> dc; ///< of each stream
};

/// Looks for a guard interval of any mode, and then for the pilots. Neither step needs the channel
/// to stay alike from one symbol to the next. Each antenna counts by how plain its guards are.
std::optional<Sighting> search(Samples samples, int64_t origin);

cf32 mean_of(std::span<const cf32> samples);

} // namespace gr::fastfade::dvbt
