// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/grid.h>

#include <algorithm>
#include <cstring>
#include <deque>
#include <utility>

namespace gr::fastfade {

/// Keeps what was worked out for the latest symbol layouts. It tells them apart by their pilots
/// and the power of their other cells, since a layout's address may be used again for another.
template <typename Value>
class LayoutCache
{
public:
    /// The value for `layout`, from make() where it is new. It is valid until the next call.
    template <typename Make>
    const Value& get(const SymbolLayout& layout, const Make& make)
    {
        for (size_t tried = 0; tried < d_entries.size(); ++tried) {
            d_latest = (d_latest + (tried == 0 ? 0 : 1)) % d_entries.size();
            if (alike(d_entries[d_latest].first, layout))
                return d_entries[d_latest].second;
        }
        Value value = make();
        if (d_entries.size() == capacity)
            d_entries.pop_front();
        d_latest = d_entries.size();
        return d_entries.emplace_back(layout, std::move(value)).second;
    }

private:
    static constexpr size_t capacity = 128;

    template <typename T>
    static bool same_bytes(const T* a, const T* b, size_t count)
    {
        return std::memcmp(static_cast<const void*>(a), b, count * sizeof(T)) == 0;
    }

    static bool alike(const SymbolLayout& a, const SymbolLayout& b)
    {
        return std::ranges::equal(a.pilot_columns(), b.pilot_columns()) &&
               same_bytes(a.known(), b.known(), a.fft_len()) &&
               same_bytes(a.unknown_power(), b.unknown_power(), a.fft_len());
    }

    std::deque<std::pair<SymbolLayout, Value>> d_entries;
    size_t d_latest = 0;
};

} // namespace gr::fastfade
