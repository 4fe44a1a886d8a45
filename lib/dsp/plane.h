// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <new>
#include <vector>

namespace gr::fastfade {

using cf32 = std::complex<float>;

/// Floats in the widest vector. Rows are padded to a multiple of it, so kernels need no tail loop.
constexpr int max_lanes = 16;

constexpr int padded(int count)
{
    return (count + max_lanes - 1) / max_lanes * max_lanes;
}

/// The real and imaginary parts in turn.
inline const float* parts(const cf32* values)
{
    return reinterpret_cast<const float*>(values);
}
inline float* parts(cf32* values)
{
    return reinterpret_cast<float*>(values);
}

template <typename T>
struct AlignedAllocator {
    using value_type = T;
    static constexpr std::align_val_t alignment{max_lanes * sizeof(float)};

    AlignedAllocator() = default;
    template <typename U>
    explicit AlignedAllocator(const AlignedAllocator<U>& /*other*/)
    {
    }
    T* allocate(size_t count)
    {
        return static_cast<T*>(operator new(count * sizeof(T), alignment));
    }
    void deallocate(T* memory, size_t /*count*/) { operator delete(memory, alignment); }
    bool operator==(const AlignedAllocator& /*other*/) const { return true; }
};

template <typename T>
using AlignedVector = std::vector<T, AlignedAllocator<T>>;

/// A matrix with aligned, padded rows. It allocates only when it grows beyond its largest size.
template <typename T>
class Plane
{
public:
    Plane() = default;
    Plane(int rows, int columns) { reset(rows, columns); }

    /// Sets the shape. The contents are left as they happen to be.
    void reshape(int rows, int columns)
    {
        d_rows = rows;
        d_stride = padded(columns);
        if (d_values.size() < size())
            d_values.resize(size());
    }
    /// Sets the shape, and every element and the padding to `value`.
    void reset(int rows, int columns, T value = {})
    {
        reshape(rows, columns);
        std::fill_n(data(), size(), value);
    }

    int rows() const { return d_rows; }
    int stride() const { return d_stride; }
    size_t size() const { return static_cast<size_t>(d_rows) * d_stride; }
    T* data() { return d_values.data(); }
    const T* data() const { return d_values.data(); }
    T* operator[](int row) { return data() + static_cast<ptrdiff_t>(row) * d_stride; }
    const T* operator[](int row) const { return data() + static_cast<ptrdiff_t>(row) * d_stride; }

private:
    int d_rows = 0;
    int d_stride = 0;
    AlignedVector<T> d_values;
};

} // namespace gr::fastfade
