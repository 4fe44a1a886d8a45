// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/elementwise.h"

/// Vector kernels on complex rows. Each reads, and writes, padded(length) elements of a row, which
/// need not be aligned.
namespace gr::fastfade::rows {

/// Rows that start `pitch` elements apart.
struct Strided {
    const cf32* first;
    ptrdiff_t pitch;
};

/// sum += weights[0] rows[0] + ... + weights[count - 1] rows[count - 1]
void add_combination(const cf32* weights, Strided rows, int count, int length, cf32* sum);

/// out = a[0] b[0] + ... + a[count - 1] b[count - 1], element by element.
void sum_products(Strided a, Strided b, int count, int length, cf32* out);

/// The sum of conj(a) b.
inline cf32 dot(const cf32* a, const cf32* b, int length)
{
    return elementwise().dot(a, b, padded(length));
}

inline void multiply(const cf32* a, const cf32* b, int length, cf32* out)
{
    sum_products({a, 0}, {b, 0}, 1, length, out);
}

inline void combine(const cf32* weights, Strided rows, int count, int length, cf32* out)
{
    std::fill_n(out, padded(length), cf32{});
    add_combination(weights, rows, count, length, out);
}

} // namespace gr::fastfade::rows
