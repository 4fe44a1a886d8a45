// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <ranges>

namespace gr::fastfade {

/// What a stage found where in the stream, kept until the frames there have been decoded.
template <typename T>
class Journal
{
public:
    struct Entry {
        int64_t position;
        T value;
    };

    /// Positions must not go back.
    void add(int64_t position, T value)
    {
        d_entries.push_back({position, std::move(value)});
        while (d_entries.front().position < position - memory_samples)
            d_entries.pop_front();
    }
    void clear() { d_entries.clear(); }

    auto between(int64_t begin, int64_t end) const
    {
        const auto find = [&](int64_t position) {
            return std::ranges::lower_bound(d_entries, position, {}, &Entry::position);
        };
        return std::ranges::subrange(find(begin), find(std::max(begin, end)));
    }

private:
    /// DVB-T's frames come out last: up to 32 windows of 200,000 samples late, with 32 threads.
    static constexpr int64_t memory_samples = 1 << 24;

    std::deque<Entry> d_entries;
};

} // namespace gr::fastfade
