// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sstream>
#include <stdexcept>

namespace gr::fastfade {

/// Throws std::invalid_argument (ValueError in Python) with the parts as its message.
template <typename... Parts>
[[noreturn]] void refuse(const Parts&... parts)
{
    std::ostringstream message;
    (message << ... << parts);
    throw std::invalid_argument(message.str());
}

template <typename... Parts>
void require(bool condition, const Parts&... parts)
{
    if (!condition)
        refuse(parts...);
}

/// NaN is in no range.
template <typename T>
void require_range(const char* name, T value, T low, T high)
{
    require(value >= low && value <= high, name, " must be from ", low, " to ", high, ", not ",
            value);
}

} // namespace gr::fastfade
