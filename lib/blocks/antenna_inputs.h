// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/stream_clock.h"

#include <gnuradio/block.h>

#include <deque>

namespace gr::fastfade {

/// A block's inputs, one for each antenna, read as one stream with one clock.
///
/// A gap that any input's tags show is a gap on all. Where all have `rx_time`, the samples that one
/// has lost are dropped from the others, so that they stay in step.
///
/// The scheduler ends a block whose input has run dry without calling it again. So that the block
/// learns of the end, the last sample that has been read of each input stays unconsumed.
class AntennaInputs
{
public:
    struct Reader {
        std::function<void(std::span<const cf32>)> samples; ///< [antennas, count]
        std::function<void()> gap;      ///< while clock() is still that of the earlier samples
        std::function<void()> new_rate; ///< of clock()
    };

    static io_signature::sptr ports(int antennas);

    AntennaInputs(gr::block& block, gr::logger_ptr logger, int antennas, const StreamClock& clock);

    /// For the block's start() and forecast().
    void start();
    void forecast(bool has_other_work, gr_vector_int& required) const;
    /// Reads and consumes what all inputs have. False where one of them has nothing new.
    bool read(const gr_vector_int& available, const gr_vector_const_void_star& items,
              const Reader& reader);
    /// Whether an input has been read to its end.
    bool has_ended() const;
    /// After the end: consumes the last samples, and warns of inputs that had more.
    void finish();

    /// Warns where the block's receiver has found the inputs out of step, though no tag said so.
    void tell_of_slips(const ReceiverCounters& counters);

    /// That of the first input with tags. It counts samples as first_input_index() does.
    const StreamClock& clock() const;
    void set_rate(double rate);
    /// Of a sample since the last gap, from its index among those that the reader was given.
    uint64_t first_input_index(uint64_t sample) const { return sample + d_inputs[0].dropped; }

private:
    struct Input {
        StreamClock clock;
        uint64_t position = 0; ///< samples read, with the dropped ones
        uint64_t dropped = 0;
        uint64_t lost = 0; ///< before they came, by the time tags
        int held = 0;      ///< samples read but not consumed: 0 or 1
        std::optional<uint64_t> last_tagged = {};
        // Within one call of read():
        std::span<const cf32> unread = {};
        std::deque<RadioTags> tags = {};

        bool is_at_tags() const { return !tags.empty() && tags.front().sample == position; }
        /// Samples up to the next tags, or all.
        size_t run() const { return tags.empty() ? unread.size() : tags.front().sample - position; }
        std::span<const cf32> take(size_t count);
    };

    bool has_ended(int port) const;
    void follow_tags(const Reader& reader);
    void compare_clocks();
    bool drop_what_others_lost();
    void pass_on(const Reader& reader);

    gr::block& d_block;
    gr::logger_ptr d_logger;
    std::vector<Input> d_inputs;
    std::vector<cf32> d_planar;
    bool d_is_in_gap = false;
    bool d_has_warned = false;
    uint64_t d_told_slips = 0;
};

} // namespace gr::fastfade
