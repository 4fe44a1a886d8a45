// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

namespace gr::fastfade {

constexpr double squared(double value)
{
    return value * value;
}

/// Of at least one value. It reorders them.
template <typename T>
T upper_median(std::vector<T>& values)
{
    const auto middle = values.begin() + std::ssize(values) / 2;
    std::ranges::nth_element(values, middle);
    return *middle;
}

/// Where the parabola through values at -1, 0 and 1 has its top, within that range.
inline double parabola_top(double before, double middle, double after)
{
    const double curvature = 2 * middle - before - after;
    if (curvature <= 0)
        return after == before ? 0 : (after > before ? 1 : -1);
    return std::clamp((after - before) / (2 * curvature), -1.0, 1.0);
}

/// The value that the mean of `count` unit exponentials stays below as often as a normal variable
/// stays below `deviations` (Wilson and Hilferty).
inline double power_quantile(double count, double deviations)
{
    const double root = 1 - 1 / (9 * count) + deviations / (3 * std::sqrt(count));
    return root * root * root;
}

} // namespace gr::fastfade
