// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

#include <cstdint>
#include <cstring>
#include <span>

namespace gr::fastfade {

/// The recent items of a stream, side by side in memory, by their position in it.
template <typename T>
class Backlog
{
public:
    /// \param lead how many zeros may be read before position 0
    explicit Backlog(int lead = 0) : d_lead(lead) { clear(); }

    /// Starts a new stream.
    void clear()
    {
        d_first = d_end = -d_lead;
        append_zeros(d_lead);
    }
    /// Makes room for `count` more items, and returns it.
    T* extend(size_t count)
    {
        const auto held = static_cast<size_t>(d_end - d_first);
        if (d_items.size() < held + count)
            d_items.resize(held + count);
        d_end += static_cast<int64_t>(count);
        return d_items.data() + held;
    }
    void append(std::span<const T> items)
    {
        if (!items.empty()) // std::copy would take complex numbers one by one
            std::memcpy(extend(items.size()), items.data(), items.size_bytes());
    }
    void append_zeros(size_t count) { std::fill_n(extend(count), count, T{}); }
    /// Allows items more than the lead before `position` to be dropped.
    void release(int64_t position)
    {
        const int64_t first = std::min(position, d_end) - d_lead;
        if (first - d_first <= 3 * (d_end - first)) // moving the rest must be worth it
            return;
        std::memmove(d_items.data(), at(first), (d_end - first) * sizeof(T));
        d_first = first;
    }

    int64_t end() const { return d_end; }
    T* at(int64_t position) { return d_items.data() + (position - d_first); }
    const T* at(int64_t position) const { return d_items.data() + (position - d_first); }

private:
    int d_lead;
    int64_t d_first = 0;
    int64_t d_end = 0;
    AlignedVector<T> d_items;
};

} // namespace gr::fastfade
