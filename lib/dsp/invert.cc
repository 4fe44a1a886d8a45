// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/invert.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/invert.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

/// Gauss and Jordan's elimination in place, which a positive matrix needs no pivoting for.
bool eliminate(Plane<double>& matrix)
{
    const hn::CappedTag<double, max_lanes> tag;
    const auto step = static_cast<int>(hn::Lanes(tag));
    const int size = matrix.rows();
    for (int k = 0; k < size; ++k) {
        if (!(matrix[k][k] > 0))
            return false;
        const auto scale = hn::Set(tag, 1 / matrix[k][k]);
        const int pivots_vector = k / step * step; // comes last, as the others need its column
        const auto sweep = [&](int j) HWY_ATTR {
            const auto is_pivot = hn::Iota(tag, j) == hn::Set(tag, k);
            const auto row = hn::IfThenElse(is_pivot, scale, hn::Load(tag, matrix[k] + j) * scale);
            const int stride = matrix.stride();
            for (double *other = matrix[0], *end = matrix[size]; other != end; other += stride) {
                const auto old = hn::IfThenZeroElse(is_pivot, hn::Load(tag, other + j));
                hn::Store(hn::NegMulAdd(hn::Set(tag, other[k]), row, old), tag, other + j);
            }
            hn::Store(row, tag, matrix[k] + j);
        };
        for (int j = 0; j < size; j += step)
            if (j != pivots_vector)
                sweep(j);
        sweep(pivots_vector);
    }
    return true;
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(eliminate);

bool invert_positive(Plane<float>& matrix, Plane<double>& work)
{
    work.reshape(matrix.rows(), matrix.rows());
    std::copy_n(matrix.data(), matrix.size(), work.data());
    if (!HWY_DYNAMIC_DISPATCH(eliminate)(work))
        return false;
    std::copy_n(work.data(), work.size(), matrix.data());
    return true;
}

} // namespace gr::fastfade
#endif
