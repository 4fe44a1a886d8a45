// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::fastfade::comb {

// Each gives, for every sent bit of a block of symbols, its place in the code's output.

/// Neighbours in the code lie about 0.38 of the band apart, and 0.38 of the symbols.
std::vector<uint32_t> interleave_bits(size_t symbols, size_t symbol_bits);
/// Spreads whole cells in that way. The code's output fills the safest bit of every cell first,
/// then the next safest, and so on.
std::vector<uint32_t> interleave_cells(size_t symbols, size_t symbol_cells, size_t cell_bits);

} // namespace gr::fastfade::comb
