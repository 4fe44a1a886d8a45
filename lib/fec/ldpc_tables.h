// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace gr::fastfade {

// The base graphs of the LDPC codes of 5G NR: 3GPP TS 38.212, 5.3.2.

/// The lifting sizes of set `i` are `lifting_sets[i]` times a power of two (Table 5.3.2-1).
constexpr std::array lifting_sets{2, 3, 5, 7, 9, 11, 13, 15};
constexpr int largest_lifting = 384;

/// A block of the parity-check matrix that is not zero, but a cyclically shifted identity.
struct BaseEntry {
    uint8_t row;
    uint8_t column;
    std::array<uint16_t, lifting_sets.size()> shifts;
};

struct BaseGraph {
    int rows;
    int input_columns;                  ///< a column of parity follows them for each row
    std::span<const BaseEntry> entries; ///< by row, and then by column
};

extern const BaseGraph base_graph_1; ///< for long blocks and high rates
extern const BaseGraph base_graph_2;

} // namespace gr::fastfade
