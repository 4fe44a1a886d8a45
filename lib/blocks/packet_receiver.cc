// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/packet_receiver.h>

#include "blocks/antenna_inputs.h"
#include "blocks/frame_metadata.h"
#include "blocks/guarded.h"
#include "blocks/log.h"
#include "blocks/shed_log.h"
#include "receiver/pipeline.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>

#include <boost/thread/thread.hpp>

#include <atomic>
#include <deque>
#include <thread>

namespace gr::fastfade {
namespace {

class packet_receiver_impl : public packet_receiver
{
public:
    packet_receiver_impl(std::unique_ptr<FrameReceiver> receiver, PacketReceiverOptions options)
        : packet_receiver("packet_receiver",
                          AntennaInputs::ports(receiver ? receiver->antennas() : 1),
                          gr::io_signature::make(0, 1, 1)),
          d_options(std::move(options)), d_backlog_s(receiver ? backlog_s(*receiver) : 0),
          d_receiver(std::move(receiver), d_options.tuning),
          d_inputs(*this, d_logger, d_receiver.antennas(),
                   {d_options.tuning.stream_rate(), d_options.tuning.sample_rate != 0})
    {
        set_tag_propagation_policy(TPP_DONT);
        ask_for_long_buffer();
        for (const pmt::pmt_t& port :
             {d_pdus_port, d_failed_port, d_symbols_port, d_channel_port, d_sounding_port})
            message_port_register_out(port);
    }

    void set_tuning(const Tuning& tuning) override
    {
        tuning.validate();
        const std::scoped_lock lock(d_shared_mutex);
        d_next_tuning = tuning;
    }

    ReceiverCounters counters() const override
    {
        const std::scoped_lock lock(d_shared_mutex);
        return d_counters;
    }

    uint64_t gaps() const override { return d_gaps; }

    bool start() override
    {
        d_inputs.start();
        set_relative_rate(1, 1); // or, with no output, it would be called only for a full buffer
        return true;
    }

    bool stop() override
    {
        ask_for_long_buffer();
        log_shedding(true);
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        d_inputs.forecast(!d_outbox.empty(), required);
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (d_outbox.empty()) {
            take_next_tuning();
            if (read(ninput_items, input_items)) {
                share_counters();
                log_shedding(false);
            } else if (d_inputs.has_ended()) {
                deliver(d_receiver.flush());
                share_counters();
                if (d_outbox.empty())
                    return finish();
            }
        }
        return output_items.empty()
                   ? 0
                   : write({static_cast<uint8_t*>(output_items[0]), size_t(noutput_items)});
    }

private:
    struct Packet {
        std::vector<uint8_t> payload;
        pmt::pmt_t metadata;
    };

    /// The scheduler sizes a buffer by its reader's rate, before start(). The usual 8,192 samples
    /// are 0.4 ms at 20 MS/s: less than a hard frame takes, and so few that waking up for them
    /// costs a fifth of the work. A live receiver needs room for its lag as well.
    void ask_for_long_buffer()
    {
        const double backlog = d_backlog_s * d_receiver.tuning().stream_rate();
        const auto samples = static_cast<uint64_t>(std::clamp<double>(backlog, 1 << 16, 1 << 25));
        set_relative_rate(1, samples / 2);
    }

    /// Goes piece by piece, so that hard frames do not hold up the flowgraph's stop(). A live
    /// receiver bounds its own time. False where there was nothing new.
    bool read(gr_vector_int available, gr_vector_const_void_star items)
    {
        constexpr int most_at_once = 1 << 17; // the source gets no room until they are read
        const int piece = d_backlog_s > 0 ? most_at_once : 1 << 13;
        gr_vector_int offered(available.size());
        std::vector<uint64_t> starts(available.size());
        int pieces = 0;
        for (bool goes_on = true; goes_on;) {
            for (size_t port = 0; port < available.size(); ++port) {
                offered[port] = std::min(available[port], piece + 1); // one may be held back
                starts[port] = nitems_read(port);
            }
            if (!d_inputs.read(offered, items, d_reader))
                break;
            for (size_t port = 0; port < available.size(); ++port) {
                const auto consumed = static_cast<int>(nitems_read(port) - starts[port]);
                available[port] -= consumed;
                items[port] = static_cast<const cf32*>(items[port]) + consumed;
            }
            goes_on =
                ++pieces < most_at_once / piece && !boost::this_thread::interruption_requested();
        }
        return pieces > 0;
    }

    /// An observer has its own way to tell the user.
    void log_shedding(bool is_last)
    {
        if (!d_options.observer)
            d_shed_log.update(*d_logger, counters(), is_last);
    }

    void note_gap()
    {
        ++d_gaps;
        deliver(d_receiver.flush());
    }

    void follow_rate()
    {
        if (!d_options.follows_rate_tags)
            return;
        const double rate = d_inputs.clock().rate();
        Tuning tuning = d_receiver.tuning();
        // Below the waveform's usual rate, the waveform itself must be running slower.
        tuning.sample_rate = rate < tuning.least_oversampling * tuning.waveform_rate ? 0 : rate;
        try {
            deliver(d_receiver.retune(tuning));
        } catch (const std::invalid_argument& error) {
            log_error(*d_logger, "cannot follow the rx_rate tag: ", error.what());
        }
    }

    void take_next_tuning()
    {
        std::unique_lock lock(d_shared_mutex);
        std::optional<Tuning> tuning = std::exchange(d_next_tuning, std::nullopt);
        lock.unlock();
        if (!tuning)
            return;
        if (tuning->sample_rate != 0)
            d_inputs.set_rate(tuning->sample_rate);
        else if (d_inputs.clock().rate() >= tuning->least_oversampling * tuning->waveform_rate)
            tuning->sample_rate = d_inputs.clock().rate();
        try {
            deliver(d_receiver.retune(*tuning));
        } catch (const std::invalid_argument& error) {
            log_error(*d_logger, "cannot retune: ", error.what());
        }
    }

    void share_counters()
    {
        const std::scoped_lock lock(d_shared_mutex);
        d_counters = d_receiver.counters();
        if (!d_options.observer)
            d_inputs.tell_of_slips(d_counters);
    }

    bool is_connected(const pmt::pmt_t& port) { return !pmt::is_null(message_subscribers(port)); }

    void deliver(std::vector<Frame> frames)
    {
        for (Frame& frame : frames) {
            frame.sample = d_inputs.first_input_index(frame.sample);
            const auto time = d_inputs.clock().time_at(frame.sample);
            StampedFrame stamped{std::move(frame), time, d_inputs.clock().frequency_hz()};
            if (stamped.frequency_hz)
                *stamped.frequency_hz += d_receiver.tuning().frequency_offset_hz;
            if (d_options.observer)
                d_options.observer(stamped);
            publish_view(stamped.view);
            publish(std::move(stamped));
        }
        for (SoundedSymbols& symbols : d_receiver.take_soundings()) {
            const auto dropped = static_cast<double>(d_inputs.first_input_index(0));
            for (double& time_s : symbols.times_s)
                time_s += dropped / d_receiver.tuning().stream_rate();
            if (is_connected(d_sounding_port))
                message_port_pub(d_sounding_port, sounding_pdu(symbols));
            if (d_options.sounding_observer)
                d_options.sounding_observer(std::move(symbols));
        }
    }

    void publish(StampedFrame frame)
    {
        const pmt::pmt_t& port = frame.ok ? d_pdus_port : d_failed_port;
        const bool keeps_place = frame.ok || frame.status == "unreliable";
        const bool to_stream = keeps_place && !frame.payload.empty() && detail()->noutputs() > 0;
        if (!to_stream && !is_connected(port))
            return;
        pmt::pmt_t metadata = frame_metadata(frame);
        if (d_options.extend_metadata)
            metadata = d_options.extend_metadata(frame, metadata);
        if (is_connected(port))
            message_port_pub(
                port, pmt::cons(metadata, pmt::init_u8vector(frame.payload.size(), frame.payload)));
        if (to_stream)
            d_outbox.push_back({std::move(frame.payload), metadata});
    }

    void publish_view(const FrameView& view)
    {
        if (!view.equalised.empty() && is_connected(d_symbols_port))
            message_port_pub(d_symbols_port,
                             pmt::cons(pmt::make_dict(),
                                       pmt::init_c32vector(view.equalised.size(), view.equalised)));
        if (view.response.empty() || !is_connected(d_channel_port))
            return;
        std::vector<float> decibels(view.response.size());
        std::ranges::transform(view.response, decibels.begin(),
                               [](cf32 gain) { return 10 * std::log10(std::norm(gain) + 1e-30F); });
        message_port_pub(d_channel_port, pmt::cons(pmt::make_dict(),
                                                   pmt::init_f32vector(decibels.size(), decibels)));
    }

    int write(std::span<uint8_t> out)
    {
        size_t written = 0;
        while (!d_outbox.empty() && written < out.size()) {
            const Packet& packet = d_outbox.front();
            if (d_sent == 0)
                tag(packet, nitems_written(0) + written);
            const size_t count = std::min(packet.payload.size() - d_sent, out.size() - written);
            std::copy_n(packet.payload.data() + d_sent, count, out.data() + written);
            written += count;
            d_sent += count;
            if (d_sent == packet.payload.size()) {
                d_outbox.pop_front();
                d_sent = 0;
            }
        }
        return static_cast<int>(written);
    }

    void tag(const Packet& packet, uint64_t offset)
    {
        add_item_tag(0, offset, d_length_key, pmt::from_long(std::ssize(packet.payload)));
        for (pmt::pmt_t rest = packet.metadata; !pmt::is_null(rest); rest = pmt::cdr(rest))
            add_item_tag(0, offset, pmt::caar(rest), pmt::cdar(rest));
    }

    /// A block that is told of the end may overlook messages that came just before, so they get
    /// time to be taken, for as long as their queue keeps shrinking.
    int finish()
    {
        using namespace std::chrono_literals;
        for (const pmt::pmt_t& port : {d_pdus_port, d_failed_port, d_sounding_port}) {
            for (auto rest = message_subscribers(port); !pmt::is_null(rest);
                 rest = pmt::cdr(rest)) {
                const auto reader = global_block_registry.block_lookup(pmt::caar(rest));
                size_t queued = reader->nmsgs(pmt::cdar(rest));
                for (int idle_ms = 0; queued > 0 && idle_ms < 1000; ++idle_ms) {
                    std::this_thread::sleep_for(1ms);
                    const size_t before = std::exchange(queued, reader->nmsgs(pmt::cdar(rest)));
                    if (queued < before)
                        idle_ms = 0;
                }
            }
        }
        d_inputs.finish();
        return WORK_DONE;
    }

    const PacketReceiverOptions d_options;
    const pmt::pmt_t d_length_key = pmt::mp(d_options.length_tag);
    const pmt::pmt_t d_pdus_port = pmt::mp("pdus");
    const pmt::pmt_t d_failed_port = pmt::mp("failed");
    const pmt::pmt_t d_symbols_port = pmt::mp("symbols");
    const pmt::pmt_t d_channel_port = pmt::mp("channel");
    const pmt::pmt_t d_sounding_port = pmt::mp("sounding");
    const double d_backlog_s;
    ShedLog d_shed_log;
    TunedReceiver d_receiver;
    AntennaInputs d_inputs;
    const AntennaInputs::Reader d_reader{
        [this](std::span<const cf32> samples) { deliver(d_receiver.push(samples)); },
        [this] { note_gap(); }, [this] { follow_rate(); }};
    std::deque<Packet> d_outbox;
    size_t d_sent = 0; ///< bytes of the outbox's first packet

    mutable std::mutex d_shared_mutex;
    std::optional<Tuning> d_next_tuning;
    ReceiverCounters d_counters;
    std::atomic<uint64_t> d_gaps = 0;
};

} // namespace

packet_receiver::sptr packet_receiver::make(std::unique_ptr<FrameReceiver> receiver,
                                            PacketReceiverOptions options)
{
    return make_guarded<packet_receiver_impl>(std::move(receiver), std::move(options));
}

packet_receiver::sptr packet_receiver::make(const std::string& waveform,
                                            const ReceiverOptions& receiver_options,
                                            PacketReceiverOptions options)
{
    if (waveform.starts_with("80211") && !options.extend_metadata)
        options.extend_metadata = add_ieee80211_metadata;
    return make(FrameReceiver::make(waveform, receiver_options), std::move(options));
}

} // namespace gr::fastfade
