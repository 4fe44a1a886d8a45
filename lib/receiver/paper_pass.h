// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The papers' methods on packets, in place of the engine's passes.

#include "engine/method.h"
#include "policy/schedule.h"

namespace gr::fastfade {

/// Throws std::invalid_argument where there is no such method, or it cannot work on these symbols.
void require_paper_method(const std::string& method, std::span<const SymbolLayout* const> layouts,
                          int cp_len, int antennas);

/// Such a method needs the channel's statistics, which the engine first learns for it.
Outcome receive_by_paper(const std::string& method, Engine& engine, const Task& task,
                         Decoder& decoder, Detection& detection);

} // namespace gr::fastfade
