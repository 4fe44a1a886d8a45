// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/comb/comb_interleaver.h"

#include <numeric>

namespace gr::fastfade::comb {

std::vector<uint32_t> interleave_bits(size_t symbols, size_t symbol_bits)
{
    size_t place_step = symbol_bits * 382 / 1000;
    while (std::gcd(place_step, symbol_bits) != 1)
        ++place_step;
    const size_t symbol_step = (symbols * 382 + 500) / 1000;
    std::vector<uint32_t> order(symbols * symbol_bits);
    for (size_t i = 0; i < order.size(); ++i) {
        const size_t within = i % symbol_bits;
        const size_t symbol = (i / symbol_bits + within * symbol_step) % symbols;
        order[symbol * symbol_bits + within * place_step % symbol_bits] = i;
    }
    return order;
}

std::vector<uint32_t> interleave_cells(size_t symbols, size_t symbol_cells, size_t cell_bits)
{
    const std::vector<uint32_t> cells = interleave_bits(symbols, symbol_cells);
    const size_t axis_bits = (cell_bits + 1) / 2;
    std::vector<uint32_t> order(cells.size() * cell_bits);
    for (size_t bit = 0; bit < cell_bits; ++bit) {
        const size_t rank = 2 * (bit % axis_bits) + bit / axis_bits; // I and Q take turns
        for (size_t cell = 0; cell < cells.size(); ++cell)
            order[cell * cell_bits + bit] = rank * cells.size() + cells[cell];
    }
    return order;
}

} // namespace gr::fastfade::comb
