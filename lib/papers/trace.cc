// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/trace.h"

#include <numeric>

namespace gr::fastfade {

void Trace::clear()
{
    for (auto& [name, series] : d_series) {
        series.rows = 0;
        series.values.clear();
    }
}

std::span<cf32> Trace::add_row(std::string_view name, std::initializer_list<int> shape)
{
    auto found = d_series.find(name);
    if (found == d_series.end())
        found = d_series.emplace(name, Series{}).first;
    Series& series = found->second;
    if (!std::ranges::equal(series.row_shape, shape)) {
        series.row_shape = shape;
        series.values.clear();
    }
    const size_t size = std::accumulate(shape.begin(), shape.end(), size_t{1}, std::multiplies());
    series.values.resize(++series.rows * size);
    return std::span(series.values).last(size);
}

void Trace::add(std::string_view name, double value)
{
    add_row(name, {})[0] = static_cast<float>(value);
}

void Trace::add(std::string_view name, std::initializer_list<int> shape,
                std::span<const cf64> values)
{
    std::ranges::transform(values, add_row(name, shape).begin(),
                           [](cf64 value) { return cf32(value); });
}

void Trace::add(std::string_view name, const Plane<cf32>& plane, int columns)
{
    auto out = add_row(name, {plane.rows(), columns}).begin();
    for (int row = 0; row < plane.rows(); ++row)
        out = std::copy_n(plane[row], columns, out);
}

} // namespace gr::fastfade
