// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/ldpc_tables.h"

#include <cstddef>
#include <vector>

namespace gr::fastfade {

/// The parity checks of one block of 5G NR's LDPC code, as far as its sent bits reach.
///
/// A codeword is `columns()` times `lifting` bits, one to a byte: the input, zeros that fill the
/// input columns, and the parity. The first two columns and the filler are never sent.
struct LdpcGraph {
    /// Check `k` of a row takes bit `(k + shift) mod lifting` of each of its columns.
    struct Edge {
        int column;
        int shift;
    };
    static constexpr int unsent_columns = 2;
    /// The first rows are the longest, and share their parity columns. Later ones have their own.
    static constexpr int core_rows = 4;

    /// Takes the smallest lifting that holds the input (TS 38.212, 5.2.2).
    LdpcGraph(const BaseGraph& base, int input_bits, size_t sent_bits);

    int columns() const { return input_columns + static_cast<int>(rows.size()); }
    int length() const { return columns() * lifting; }
    /// Where the `index`-th sent bit stands in the codeword (5.4.2.1, redundancy version 0).
    int source(size_t index) const;
    /// Fills in the parity of a codeword that has its input, and zeros after that.
    void encode(std::span<uint8_t> codeword) const;

    int input_bits;
    int input_columns;
    int lifting = largest_lifting;
    std::vector<std::vector<Edge>> rows;
};

} // namespace gr::fastfade
