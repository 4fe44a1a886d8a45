// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/simulator.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/fastfade/fading_channel.h>
#include <gnuradio/io_signature.h>

#include <cmath>
#include <mutex>

namespace gr::fastfade {
namespace {

class fading_channel_impl : public fading_channel
{
public:
    explicit fading_channel_impl(const ChannelSettings& settings)
        : fading_channel("fading_channel", io_signature::make(1, 1, sizeof(cf32)),
                         io_signature::make(1, 1, sizeof(cf32))),
          d_simulator(settings), d_clock_offset_ppm(settings.conditions.clock_offset_ppm)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_conditions(const ChannelConditions& conditions) override
    {
        const std::scoped_lock lock(d_mutex);
        d_simulator.set_conditions(conditions);
        d_clock_offset_ppm = conditions.clock_offset_ppm;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = !d_ready.empty() || (d_holds_samples && input_ended()) ? 0 : 1;
    }

    int general_work(int noutput_items, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const std::scoped_lock lock(d_mutex);
        if (d_ready.empty() && available[0] > 0) {
            const int count = std::min(available[0], noutput_items);
            d_simulator.push({static_cast<const cf32*>(inputs[0]), static_cast<size_t>(count)},
                             d_ready);
            d_holds_samples = true;
            forward_tags(count);
            consume_each(count);
        } else if (d_ready.empty() && input_ended()) {
            d_simulator.flush(d_ready);
            d_holds_samples = false;
        }
        const int count = std::min(static_cast<int>(d_ready.size()), noutput_items);
        std::copy_n(d_ready.begin(), count, static_cast<cf32*>(outputs[0]));
        d_ready.erase(d_ready.begin(), d_ready.begin() + count);
        return count;
    }

private:
    bool input_ended() const
    {
        const buffer_reader_sptr input = detail()->input(0);
        const gr::thread::scoped_lock lock(*input->mutex());
        return input->done() && input->items_available() == 0;
    }

    /// Each tag stays with its sample, which the clock offset moves.
    void forward_tags(int count)
    {
        const double slip_per_sample = 1 / (1 + d_clock_offset_ppm * 1e-6) - 1;
        get_tags_in_window(d_tags, 0, 0, count);
        for (tag_t& tag : d_tags) {
            const auto place = static_cast<double>(tag.offset - nitems_read(0));
            tag.offset += std::llround(d_slip + place * slip_per_sample);
            add_item_tag(0, tag);
        }
        d_slip += count * slip_per_sample;
    }

    std::mutex d_mutex;
    ChannelSimulator d_simulator;
    double d_clock_offset_ppm;
    double d_slip = 0; ///< a sample's index at the output, less its index at the input
    bool d_holds_samples = false;
    std::vector<cf32> d_ready;
    std::vector<tag_t> d_tags;
};

} // namespace

fading_channel::sptr fading_channel::make(const ChannelSettings& settings)
{
    return gnuradio::make_block_sptr<fading_channel_impl>(settings);
}

} // namespace gr::fastfade
