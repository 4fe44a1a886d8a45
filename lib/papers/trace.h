// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/basis.h"
#include "dsp/plane.h"

#include <map>
#include <span>
#include <string>
#include <string_view>

namespace gr::fastfade {

/// What a method did on the way to its decisions: named arrays with a row for each symbol.
class Trace
{
public:
    struct Series {
        std::vector<int> row_shape; ///< empty where a row is one real number
        size_t rows = 0;
        std::vector<cf32> values;
    };

    /// Drops the rows, and keeps the memory.
    void clear();

    void add(std::string_view name, double value);
    /// Adds a row of zeros to fill in. Where the shape has changed, as it does when a new prior
    /// is learnt, the earlier rows become zeros.
    std::span<cf32> add_row(std::string_view name, std::initializer_list<int> shape);
    void add(std::string_view name, std::initializer_list<int> shape, std::span<const cf64> values);
    void add(std::string_view name, const Plane<cf32>& plane, int columns);

    const std::map<std::string, Series, std::less<>>& series() const { return d_series; }

private:
    std::map<std::string, Series, std::less<>> d_series;
};

} // namespace gr::fastfade
