// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <span>
#include <vector>

namespace gr::fastfade {

using cf64 = std::complex<double>;

/// A small row-major matrix in double precision, for covariances, which float cannot hold.
/// It allocates only when it grows beyond its largest size.
template <typename T>
class Dense
{
public:
    Dense() = default;
    Dense(int rows, int columns) { reset(rows, columns); }

    /// Sets the shape, and every element to zero.
    void reset(int rows, int columns)
    {
        d_rows = rows;
        d_columns = columns;
        d_values.assign(static_cast<size_t>(rows) * columns, 0.0);
    }

    int rows() const { return d_rows; }
    int columns() const { return d_columns; }
    T* operator[](int row) { return d_values.data() + static_cast<ptrdiff_t>(row) * d_columns; }
    const T* operator[](int row) const
    {
        return d_values.data() + static_cast<ptrdiff_t>(row) * d_columns;
    }

private:
    int d_rows = 0;
    int d_columns = 0;
    std::vector<T> d_values;
};

using DenseMatrix = Dense<cf64>;
using RealMatrix = Dense<double>;

namespace dense {

/// The sum of a b.
inline cf64 dot(const cf64* a, const cf64* b, int length)
{
    cf64 sum = 0;
    for (int i = 0; i < length; ++i)
        sum += a[i] * b[i];
    return sum;
}

/// The sum of a conj(b).
inline cf64 dot_conj(const cf64* a, const cf64* b, int length)
{
    cf64 sum = 0;
    for (int i = 0; i < length; ++i)
        sum += a[i] * std::conj(b[i]);
    return sum;
}

/// False where an estimate has run away: its values are NaN, or too large to square in float.
inline bool is_bounded(std::span<const cf64> values)
{
    constexpr double max_energy = 1e27;
    return dot_conj(values.data(), values.data(), static_cast<int>(values.size())).real() <
           max_energy;
}

/// Replaces the lower triangle of a Hermitian matrix by L, where matrix = L L^H. A pivot that
/// rounding has made too small is raised, so a semi-definite matrix gives a finite factor.
void cholesky(DenseMatrix& matrix);
/// x = inv(L) x
void solve_lower(const DenseMatrix& factor, std::span<cf64> x);
/// x = inv(L L^H) x
void solve(const DenseMatrix& factor, std::span<cf64> x);
/// inverse = inv(L L^H)
void invert(const DenseMatrix& factor, DenseMatrix& inverse);

} // namespace dense
} // namespace gr::fastfade
