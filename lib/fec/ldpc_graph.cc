// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/ldpc_graph.h"

#include <algorithm>

namespace gr::fastfade {
namespace {

/// Short inputs leave the last columns of graph 2 to the filler.
int columns_to_fill(const BaseGraph& base, int input_bits)
{
    if (&base == &base_graph_1 || input_bits > 640)
        return base.input_columns;
    if (input_bits > 560)
        return 9;
    return input_bits > 192 ? 8 : 6;
}

/// sum[k] ^= bits[(k + shift) mod size]
void add_shifted(const uint8_t* bits, int shift, int size, uint8_t* sum)
{
    for (int k = 0; k < size - shift; ++k)
        sum[k] ^= bits[k + shift];
    for (int k = size - shift; k < size; ++k)
        sum[k] ^= bits[k + shift - size];
}

} // namespace

LdpcGraph::LdpcGraph(const BaseGraph& base, int input_bits, size_t sent_bits)
    : input_bits(input_bits), input_columns(base.input_columns)
{
    size_t set = 0;
    for (size_t i = 0; i < lifting_sets.size(); ++i) {
        int size = lifting_sets[i];
        while (size * columns_to_fill(base, input_bits) < input_bits)
            size *= 2;
        if (size <= lifting) {
            lifting = size;
            set = i;
        }
    }
    const int parity_bits = static_cast<int>(sent_bits) - input_bits + unsent_columns * lifting;
    rows.resize(std::clamp((parity_bits + lifting - 1) / lifting, core_rows, base.rows));
    for (const BaseEntry& entry : base.entries)
        if (entry.row < rows.size())
            rows[entry.row].push_back({entry.column, entry.shifts[set] % lifting});
}

int LdpcGraph::source(size_t index) const
{
    const int first = unsent_columns * lifting;
    const int filler = input_columns * lifting - input_bits;
    const int place = first + static_cast<int>(index) % (length() - first - filler);
    return place < input_bits ? place : place + filler;
}

void LdpcGraph::encode(std::span<uint8_t> codeword) const
{
    const auto column = [&](int index) { return &codeword[static_cast<size_t>(index) * lifting]; };

    // In the sum of the core rows, all parity cancels but one shift of its first column.
    std::array<uint8_t, largest_lifting> sum{};
    int odd_shift = 0;
    for (const std::vector<Edge>& row : std::span(rows).first(core_rows)) {
        for (const Edge edge : row) {
            if (edge.column < input_columns)
                add_shifted(column(edge.column), edge.shift, lifting, sum.data());
            else if (edge.column == input_columns)
                odd_shift ^= edge.shift;
        }
    }
    add_shifted(sum.data(), (lifting - odd_shift) % lifting, lifting, column(input_columns));

    // Each row then gives its last column, which has no shift. The core's last row gives none.
    int known = input_columns;
    for (const std::vector<Edge>& row : rows) {
        if (row.back().column == known)
            continue;
        known = row.back().column;
        for (const Edge edge : std::span(row).first(row.size() - 1))
            add_shifted(column(edge.column), edge.shift, lifting, column(known));
    }
}

} // namespace gr::fastfade
