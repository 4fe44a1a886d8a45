// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/antenna_streams.h"

#include <optional>
#include <span>

namespace gr::fastfade {

/// The size of a signal's symbols.
struct SymbolMode {
    int fft_len = 0;
    int cp_len = 0;

    int symbol_len() const { return fft_len + cp_len; }
    bool operator==(const SymbolMode&) const = default;
};

/// How many samples find_mode() looks at.
int mode_search_len(std::span<const SymbolMode> modes);

/// Which of a continuous signal's modes is on the air from `first` on, if any: by its prefixes,
/// which is far cheaper than a search for the frames of each. It bears any fading.
std::optional<size_t> find_mode(std::span<const SymbolMode> modes, const AntennaStreams& streams,
                                int64_t first);

} // namespace gr::fastfade
