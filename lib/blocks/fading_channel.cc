// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/guarded.h"
#include "channel/simulator.h"
#include "dsp/require.h"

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
    explicit fading_channel_impl(const std::vector<ChannelSettings>& antennas)
        : fading_channel("fading_channel", io_signature::make(1, 1, sizeof(cf32)),
                         io_signature::make(static_cast<int>(antennas.size()),
                                            static_cast<int>(antennas.size()), sizeof(cf32))),
          d_clock_offset_ppm(antennas.front().conditions.clock_offset_ppm)
    {
        set_tag_propagation_policy(TPP_DONT);
        for (const ChannelSettings& settings : antennas) {
            require(settings.conditions.clock_offset_ppm == d_clock_offset_ppm,
                    "the antennas are on one clock, so they must have one clock_offset_ppm");
            d_antennas.push_back({ChannelSimulator(settings), {}});
        }
    }

    void set_conditions(const ChannelConditions& conditions) override
    {
        const std::scoped_lock lock(d_mutex);
        for (Antenna& antenna : d_antennas)
            antenna.simulator.set_conditions(conditions);
        d_clock_offset_ppm = conditions.clock_offset_ppm;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = ready() > 0 || (d_holds_samples && input_ended()) ? 0 : 1;
    }

    int general_work(int noutput_items, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const std::scoped_lock lock(d_mutex);
        if (ready() == 0 && available[0] > 0) {
            const int count = std::min(available[0], noutput_items);
            const std::span samples(static_cast<const cf32*>(inputs[0]), count);
            for (Antenna& antenna : d_antennas)
                antenna.simulator.push(samples, antenna.ready);
            d_holds_samples = true;
            forward_tags(count);
            consume_each(count);
        } else if (ready() == 0 && input_ended()) {
            for (Antenna& antenna : d_antennas)
                antenna.simulator.flush(antenna.ready);
            d_holds_samples = false;
        }
        const int count = std::min(ready(), noutput_items);
        for (size_t port = 0; port < d_antennas.size(); ++port) {
            std::vector<cf32>& samples = d_antennas[port].ready;
            std::copy_n(samples.begin(), count, static_cast<cf32*>(outputs[port]));
            samples.erase(samples.begin(), samples.begin() + count);
        }
        return count;
    }

private:
    struct Antenna {
        ChannelSimulator simulator;
        std::vector<cf32> ready;
    };

    int ready() const { return static_cast<int>(d_antennas.front().ready.size()); }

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
            for (size_t port = 0; port < d_antennas.size(); ++port)
                add_item_tag(port, tag);
        }
        d_slip += count * slip_per_sample;
    }

    std::mutex d_mutex;
    std::vector<Antenna> d_antennas;
    double d_clock_offset_ppm;
    double d_slip = 0; ///< a sample's index at the output, less its index at the input
    bool d_holds_samples = false;
    std::vector<tag_t> d_tags;
};

} // namespace

fading_channel::sptr fading_channel::make(const ChannelSettings& settings)
{
    return make_array({settings});
}

fading_channel::sptr fading_channel::make_array(const std::vector<ChannelSettings>& antennas)
{
    require(!antennas.empty(), "a channel needs at least one antenna");
    return make_guarded<fading_channel_impl>(antennas);
}

} // namespace gr::fastfade
