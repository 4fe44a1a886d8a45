// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/packet_receiver.h>

#include <span>

namespace gr::fastfade {

/// What a source's `rx_time`, `rx_rate` and `rx_freq` tags on one sample say.
struct RadioTags {
    uint64_t sample = 0;
    std::optional<Timestamp> time;
    std::optional<double> rate;
    std::optional<double> frequency_hz;
};

/// In order of their samples. Tags with other keys, or with values of the wrong type, are ignored.
std::vector<RadioTags> read_radio_tags(std::vector<gr::tag_t> tags);

/// But for rounding.
bool is_same_rate(double one, double another);

/// Keeps a stream's time, rate and frequency by its tags.
class StreamClock
{
public:
    /// \param is_given whether `rate` is the user's word, which a first tag only refines
    StreamClock(double rate, bool is_given) : d_rate(rate), d_is_given(is_given) {}

    /// Whether samples were lost, or the radio was retuned, just before these tags.
    bool is_gap(const RadioTags& tags) const;
    /// How many, as far as their time tells.
    uint64_t samples_lost(const RadioTags& tags) const;
    void update(const RadioTags& tags);
    void set_rate(uint64_t sample, double rate);

    double rate() const { return d_rate; }
    std::optional<double> tagged_rate() const { return d_last.rate; }
    std::optional<double> frequency_hz() const { return d_last.frequency_hz; }
    std::optional<Timestamp> time_at(uint64_t sample) const;

private:
    /// By how many samples the tags' time is later than expected; 0 where either is unknown.
    double jump(const RadioTags& tags) const;

    double d_rate;
    bool d_is_given;
    double d_rate_per_tagged_rate = 1; ///< a resampler upstream passes the radio's tag on as it is
    RadioTags d_last;                  ///< the latest of each, with the time at d_last.sample
};

} // namespace gr::fastfade
