// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/stream_clock.h"

#include <algorithm>
#include <cmath>

namespace gr::fastfade {
namespace {

constexpr double least_jump = 1.5; ///< samples: more than the rounding of two times

std::optional<double> read_number(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value))
        return static_cast<double>(pmt::to_uint64(value));
    if ((pmt::is_real(value) || pmt::is_integer(value)) && std::isfinite(pmt::to_double(value)))
        return pmt::to_double(value);
    return {};
}

std::optional<Timestamp> read_time(const pmt::pmt_t& value)
{
    if (!pmt::is_tuple(value) || pmt::length(value) < 2)
        return {};
    const auto seconds = read_number(pmt::tuple_ref(value, 0));
    const auto fraction = read_number(pmt::tuple_ref(value, 1));
    if (!seconds || !fraction || *seconds < 0 || *seconds > 1e15 || std::abs(*fraction) > 1e15)
        return {};
    return Timestamp{static_cast<uint64_t>(*seconds), *fraction};
}

} // namespace

std::vector<RadioTags> read_radio_tags(std::vector<gr::tag_t> tags)
{
    static const pmt::pmt_t time_key = pmt::mp("rx_time");
    static const pmt::pmt_t rate_key = pmt::mp("rx_rate");
    static const pmt::pmt_t frequency_key = pmt::mp("rx_freq");

    std::ranges::stable_sort(tags, {}, &gr::tag_t::offset);
    std::vector<RadioTags> groups;
    for (const gr::tag_t& tag : tags) {
        const auto group = [&]() -> RadioTags& {
            if (groups.empty() || groups.back().sample != tag.offset)
                groups.emplace_back().sample = tag.offset;
            return groups.back();
        };
        if (tag.key == time_key && read_time(tag.value))
            group().time = read_time(tag.value);
        else if (tag.key == rate_key && read_number(tag.value) >= 1)
            group().rate = read_number(tag.value);
        else if (tag.key == frequency_key && read_number(tag.value))
            group().frequency_hz = read_number(tag.value);
    }
    return groups;
}

bool is_same_rate(double one, double another)
{
    return std::abs(one / another - 1) < 1e-9;
}

bool StreamClock::is_gap(const RadioTags& tags) const
{
    const auto changed = [](auto now, auto before) { return now && before && now != before; };
    if (changed(tags.frequency_hz, d_last.frequency_hz) || changed(tags.rate, d_last.rate))
        return true;
    if (!tags.time) // a radio with no clock repeats its rate after an overflow
        return tags.rate && d_last.rate;
    return std::abs(jump(tags)) > least_jump;
}

uint64_t StreamClock::samples_lost(const RadioTags& tags) const
{
    const double samples = jump(tags);
    return samples > least_jump ? std::llround(std::min(samples, 1e15)) : 0;
}

double StreamClock::jump(const RadioTags& tags) const
{
    const auto expected = time_at(tags.sample);
    if (!expected || !tags.time)
        return 0;
    const auto seconds = static_cast<int64_t>(tags.time->seconds - expected->seconds);
    return (static_cast<double>(seconds) + tags.time->fraction - expected->fraction) * d_rate;
}

void StreamClock::update(const RadioTags& tags)
{
    if (tags.rate && d_is_given && !d_last.rate && std::abs(*tags.rate / d_rate - 1) > 0.05)
        d_rate_per_tagged_rate = d_rate / *tags.rate;
    set_rate(tags.sample, tags.rate ? *tags.rate * d_rate_per_tagged_rate : d_rate);
    if (tags.time)
        d_last.time = tags.time;
    if (tags.rate)
        d_last.rate = tags.rate;
    if (tags.frequency_hz)
        d_last.frequency_hz = tags.frequency_hz;
}

void StreamClock::set_rate(uint64_t sample, double rate)
{
    d_last.time = time_at(sample);
    d_last.sample = sample;
    d_rate = rate;
}

std::optional<Timestamp> StreamClock::time_at(uint64_t sample) const
{
    if (!d_last.time)
        return {};
    const auto elapsed = static_cast<double>(static_cast<int64_t>(sample - d_last.sample));
    const double fraction = d_last.time->fraction + elapsed / d_rate;
    const double carry = std::floor(fraction);
    const int64_t seconds = static_cast<int64_t>(d_last.time->seconds) + std::llround(carry);
    return seconds < 0 ? Timestamp{} : Timestamp{static_cast<uint64_t>(seconds), fraction - carry};
}

} // namespace gr::fastfade
