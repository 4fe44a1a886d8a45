// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/antenna_inputs.h"

#include "blocks/log.h"
#include "dsp/require.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/fastfade/grid.h>

#include <algorithm>

namespace gr::fastfade {

io_signature::sptr AntennaInputs::ports(int antennas)
{
    require_range("antennas", antennas, 1, max_antennas);
    return io_signature::make(antennas, antennas, sizeof(cf32));
}

AntennaInputs::AntennaInputs(gr::block& block, gr::logger_ptr logger, int antennas,
                             const StreamClock& clock)
    : d_block(block), d_logger(std::move(logger)), d_inputs(antennas, Input{clock})
{
}

void AntennaInputs::start()
{
    for (int port = 0; port < std::ssize(d_inputs); ++port)
        if (d_block.nitems_read(port) == 0) // a new buffer, not one that survived a lock()
            d_inputs[port].held = 0;
}

void AntennaInputs::forecast(bool has_other_work, gr_vector_int& required) const
{
    for (int port = 0; port < std::ssize(d_inputs); ++port)
        required[port] = d_inputs[port].held + (has_other_work || has_ended(port) ? 0 : 1);
}

bool AntennaInputs::read(const gr_vector_int& available, const gr_vector_const_void_star& items,
                         const Reader& reader)
{
    const auto is_drained = [](const Input& input) { return input.unread.empty(); };
    for (int port = 0; Input & input : d_inputs) {
        input.unread = std::span(static_cast<const cf32*>(items[port]), available[port])
                           .subspan(std::min(input.held, available[port]));
        ++port;
    }
    if (std::ranges::any_of(d_inputs, is_drained))
        return false;

    for (int port = 0; Input & input : d_inputs) {
        const uint64_t first = d_block.nitems_read(port) + input.held;
        std::vector<tag_t> tags;
        d_block.detail()->get_tags_in_range(tags, port++, first, first + input.unread.size(),
                                            d_block.unique_id());
        input.tags.clear();
        for (RadioTags& group : read_radio_tags(std::move(tags))) {
            group.sample = group.sample - first + input.position;
            if (group.sample != input.last_tagged)
                input.tags.push_back(group);
        }
    }
    while (std::ranges::none_of(d_inputs, is_drained)) {
        follow_tags(reader);
        if (!drop_what_others_lost())
            pass_on(reader);
    }
    for (int port = 0; Input & input : d_inputs) {
        const int read = available[port] - static_cast<int>(input.unread.size());
        input.held = std::min(read, 1);
        d_block.consume(port++, read - input.held);
    }
    return true;
}

std::span<const cf32> AntennaInputs::Input::take(size_t count)
{
    position += count;
    return std::exchange(unread, unread.subspan(count)).first(count);
}

void AntennaInputs::follow_tags(const Reader& reader)
{
    if (std::ranges::none_of(d_inputs, &Input::is_at_tags))
        return;
    const bool is_gap = std::ranges::any_of(d_inputs, [](const Input& input) {
        return input.is_at_tags() && input.clock.is_gap(input.tags.front());
    });
    if (is_gap && !std::exchange(d_is_in_gap, true))
        reader.gap();
    const bool all_have_time = std::ranges::all_of(d_inputs, [](const Input& input) {
        return input.clock.time_at(input.position).has_value();
    });
    const double old_rate = clock().rate();
    for (Input& input : d_inputs) {
        if (!input.is_at_tags())
            continue;
        if (all_have_time)
            input.lost += input.clock.samples_lost(input.tags.front());
        input.clock.update(input.tags.front());
        input.last_tagged = input.position;
        input.tags.pop_front();
    }
    compare_clocks();
    if (!is_same_rate(clock().rate(), old_rate))
        reader.new_rate();
}

void AntennaInputs::compare_clocks()
{
    const StreamClock& first = clock();
    for (size_t port = 1; port < d_inputs.size() && !d_has_warned; ++port) {
        const StreamClock& other = d_inputs[port].clock;
        const auto differ = [](auto one, auto another) {
            return one && another && !is_same_rate(*one, *another);
        };
        d_has_warned = differ(first.tagged_rate(), other.tagged_rate());
        if (d_has_warned)
            log_warning(*d_logger, "the antennas must share one clock, but input ", port, " has ",
                        *other.tagged_rate(), " samples a second and another has ",
                        *first.tagged_rate());
    }
}

bool AntennaInputs::drop_what_others_lost()
{
    const auto missed = [](const Input& input) { return input.lost + input.dropped; };
    uint64_t most = 0;
    for (const Input& input : d_inputs)
        most = std::max(most, missed(input));
    bool has_dropped = false;
    for (Input& input : d_inputs) {
        const size_t count = std::min<uint64_t>(most - missed(input), input.run());
        input.take(count);
        input.dropped += count;
        has_dropped = has_dropped || count > 0;
    }
    return has_dropped;
}

void AntennaInputs::pass_on(const Reader& reader)
{
    const size_t count = std::ranges::min_element(d_inputs, {}, &Input::run)->run();
    d_is_in_gap = false;
    if (d_inputs.size() == 1) {
        reader.samples(d_inputs[0].take(count));
        return;
    }
    d_planar.clear();
    for (Input& input : d_inputs) {
        const auto samples = input.take(count);
        d_planar.insert(d_planar.end(), samples.begin(), samples.end());
    }
    reader.samples(d_planar);
}

bool AntennaInputs::has_ended(int port) const
{
    const buffer_reader_sptr input = d_block.detail()->input(port);
    const gr::thread::scoped_lock lock(*input->mutex());
    return input->done() && input->items_available() <= d_inputs[port].held;
}

bool AntennaInputs::has_ended() const
{
    for (int port = 0; port < std::ssize(d_inputs); ++port)
        if (has_ended(port))
            return true;
    return false;
}

void AntennaInputs::finish()
{
    for (int port = 0; port < std::ssize(d_inputs); ++port) {
        if (!has_ended(port))
            log_warning(*d_logger, "the antennas' inputs differ in length: input ", port,
                        " was read only as far as the shortest, ", d_inputs[port].position,
                        " samples");
        d_block.consume(port, std::exchange(d_inputs[port].held, 0));
    }
}

void AntennaInputs::tell_of_slips(const ReceiverCounters& counters)
{
    const uint64_t slips = std::max(counters.realignments, uint64_t{counters.doubled_frames > 0});
    if (slips == 0 || slips < 2 * d_told_slips) // ever more seldom, so that it is no flood
        return;
    d_told_slips = slips;
    log_warning(*d_logger, "the antennas were out of step ", slips,
                " time(s) so far: one input lost samples alone");
}

const StreamClock& AntennaInputs::clock() const
{
    const auto tagged = std::ranges::find_if(
        d_inputs, [](const Input& input) { return input.last_tagged.has_value(); });
    return (tagged == d_inputs.end() ? d_inputs.front() : *tagged).clock;
}

void AntennaInputs::set_rate(double rate)
{
    for (Input& input : d_inputs)
        input.clock.set_rate(input.position, rate);
}

} // namespace gr::fastfade
