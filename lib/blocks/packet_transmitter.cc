// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/packet_transmitter.h>

#include "blocks/guarded.h"
#include "blocks/log.h"
#include "dsp/require.h"

#include <atomic>
#include <cmath>
#include <deque>

namespace gr::fastfade {
namespace {

/// \param time a tuple of whole seconds and their fraction
pmt::pmt_t earlier(const pmt::pmt_t& time, double by_s)
{
    if (by_s == 0)
        return time;
    const uint64_t seconds = pmt::to_uint64(pmt::tuple_ref(time, 0));
    const double fraction = pmt::to_double(pmt::tuple_ref(time, 1)) - by_s;
    const double borrowed = std::max(0.0, -std::floor(fraction));
    require(borrowed <= static_cast<double>(seconds), "tx_time must leave time for the lead");
    return pmt::make_tuple(pmt::from_uint64(seconds - static_cast<uint64_t>(borrowed)),
                           pmt::from_double(fraction + borrowed));
}

class packet_transmitter_impl : public packet_transmitter
{
public:
    using Maker = std::function<std::unique_ptr<FrameTransmitter>(const TransmitterOptions&)>;

    packet_transmitter_impl(Maker make_untuned, bool is_80211,
                            const TransmitterOptions& transmitter_options,
                            const PacketTransmitterOptions& options)
        : packet_transmitter("packet_transmitter", gr::io_signature::make(0, 0, 0),
                             gr::io_signature::make(1, 1, sizeof(cf32))),
          d_make(std::move(make_untuned)), d_is_80211(is_80211), d_options(options),
          d_stream_rate(options.tuning.stream_rate()),
          d_transmitter(tuned(d_make(transmitter_options), options.tuning)),
          d_gap(d_transmitter->is_continuous() ? 0 : options.gap),
          d_sends_bursts(!options.continuous && !d_transmitter->is_continuous()),
          d_lead(d_sends_bursts ? options.lead : 0)
    {
        require(d_transmitter->ports() == 1,
                "the packet transmitter has one output, but this waveform has ",
                d_transmitter->ports(), " ports: fastfade.modulate() gives the samples of each");
        message_port_register_in(d_port);
        // With no handler, the scheduler would drop packets from a long queue.
        set_msg_handler(d_port, [this](const pmt::pmt_t& pdu) { d_queue.push_back(pdu); });
    }

    void set_options(const TransmitterOptions& options, const Tuning& tuning) override
    {
        auto transmitter = tuned(d_make(options), tuning);
        const std::scoped_lock lock(d_transmitter_mutex);
        d_transmitter = std::move(transmitter);
        d_stream_rate = tuning.stream_rate();
    }

    uint64_t packets_taken() const override { return d_packets_taken; }

    int general_work(int noutput_items, gr_vector_int& /*ninput_items*/,
                     gr_vector_const_void_star& /*input_items*/,
                     gr_vector_void_star& output_items) override
    {
        const bool no_more_will_come = finished();
        while (const pmt::pmt_t pdu = delete_head_nowait(d_port))
            d_queue.push_back(pdu);

        const std::span out(static_cast<cf32*>(output_items[0]), noutput_items);
        size_t written = 0;
        while (written < out.size() && (d_sent < d_burst_len || start_burst(written)))
            written += write_burst(out.subspan(written), written);
        if (written == 0 && (no_more_will_come || d_options.continuous) && load_rest())
            written = write_burst(out, 0);
        if (written == 0 && no_more_will_come)
            return WORK_DONE;
        if (written == 0 && d_options.continuous) {
            std::ranges::fill(out, cf32{});
            return noutput_items;
        }
        return static_cast<int>(written);
    }

private:
    void tag(size_t index, const std::string& key, const pmt::pmt_t& value)
    {
        add_item_tag(0, nitems_written(0) + index, pmt::mp(key), value);
    }

    /// Modulates the next packet that can be sent. Returns false where there is none.
    bool start_burst(size_t index)
    {
        while (!d_queue.empty()) {
            const pmt::pmt_t pdu = std::move(d_queue.front());
            d_queue.pop_front();
            ++d_packets_taken;
            try {
                load(pdu, index);
                return true;
            } catch (const std::logic_error& error) { // PMT's errors are among them
                log_error(*d_logger, "packet dropped: ", error.what());
            }
        }
        return false;
    }

    /// What a continuous waveform's filter still holds. Returns whether there is any.
    bool load_rest()
    {
        const std::scoped_lock lock(d_transmitter_mutex);
        if (!std::exchange(d_has_rest, false))
            return false;
        d_frame = d_transmitter->finish();
        d_burst_len = d_frame.size();
        d_sent = 0;
        return d_burst_len > 0;
    }

    /// gr-ieee802-11's MAC appends the FCS, which here is the waveform's to append.
    std::vector<uint8_t> payload_of(const pmt::pmt_t& bytes, const pmt::pmt_t& metadata) const
    {
        constexpr size_t fcs_bytes = 4;
        std::vector<uint8_t> payload = pmt::u8vector_elements(bytes);
        if (d_is_80211 &&
            pmt::is_true(pmt::dict_ref(metadata, pmt::mp("crc_included"), pmt::PMT_F)))
            payload.resize(payload.size() - std::min(payload.size(), fcs_bytes));
        return payload;
    }

    void load(const pmt::pmt_t& pdu, size_t index)
    {
        require(pmt::is_pair(pdu) && pmt::is_u8vector(pmt::cdr(pdu)),
                "a message must be a PDU of bytes");
        const pmt::pmt_t metadata = pmt::is_dict(pmt::car(pdu)) ? pmt::car(pdu) : pmt::make_dict();
        pmt::pmt_t time = pmt::dict_ref(metadata, pmt::mp("tx_time"), pmt::PMT_NIL);
        const pmt::pmt_t gap = pmt::dict_ref(metadata, pmt::mp("gap"), pmt::PMT_NIL);
        require(pmt::is_null(time) || (pmt::is_tuple(time) && pmt::length(time) == 2),
                "tx_time must be a tuple of whole seconds and their fraction");
        require(pmt::is_null(gap) || (pmt::is_integer(gap) && pmt::to_long(gap) >= 0),
                "gap must be a whole number of samples, 0 or more");
        const uint64_t zeros = pmt::is_null(gap) ? d_gap : pmt::to_long(gap);
        {
            const std::scoped_lock lock(d_transmitter_mutex);
            if (!pmt::is_null(time))
                time = earlier(time, static_cast<double>(d_lead) / d_stream_rate);
            d_frame = d_transmitter->modulate(payload_of(pmt::cdr(pdu), metadata));
            d_has_rest = zeros == 0;
            if (!d_has_rest)
                std::ranges::copy(d_transmitter->finish(), std::back_inserter(d_frame));
        }
        tag(index + d_lead, "frame_len", pmt::from_long(std::ssize(d_frame)));
        d_frame.insert(d_frame.begin(), d_lead, cf32{});
        d_burst_len = d_frame.size() + zeros;
        d_sent = 0;

        if (!d_sends_bursts)
            return;
        tag(index, "tx_sob", pmt::PMT_T);
        if (!d_options.length_tag.empty())
            tag(index, d_options.length_tag, pmt::from_long(static_cast<long>(d_burst_len)));
        if (!pmt::is_null(time))
            tag(index, "tx_time", time);
    }

    size_t write_burst(std::span<cf32> out, size_t index)
    {
        const size_t count = std::min<uint64_t>(out.size(), d_burst_len - d_sent);
        const auto rest = std::span(d_frame).subspan(std::min<uint64_t>(d_sent, d_frame.size()));
        const auto gap = std::copy_n(rest.data(), std::min(count, rest.size()), out.data());
        std::fill(gap, out.data() + count, cf32{});
        d_sent += count;
        if (d_sent == d_burst_len && d_sends_bursts)
            tag(index + count - 1, "tx_eob", pmt::PMT_T);
        return count;
    }

    const Maker d_make;
    const bool d_is_80211;
    const PacketTransmitterOptions d_options;
    const pmt::pmt_t d_port = pmt::mp("pdus");
    std::mutex d_transmitter_mutex;
    double d_stream_rate;
    std::unique_ptr<FrameTransmitter> d_transmitter;
    const uint64_t d_gap;
    const bool d_sends_bursts;
    const uint64_t d_lead;
    bool d_has_rest = false;
    std::deque<pmt::pmt_t> d_queue;
    std::atomic<uint64_t> d_packets_taken = 0;
    std::vector<cf32> d_frame; ///< after its lead
    uint64_t d_burst_len = 0;  ///< the lead, the frame and its gap
    uint64_t d_sent = 0;       ///< samples of the burst
};

} // namespace

packet_transmitter::sptr packet_transmitter::make(const std::string& waveform,
                                                  const TransmitterOptions& transmitter_options,
                                                  const PacketTransmitterOptions& options)
{
    return make_guarded<packet_transmitter_impl>(
        [waveform](const TransmitterOptions& coding) {
            return FrameTransmitter::make(waveform, coding);
        },
        waveform.starts_with("80211"), transmitter_options, options);
}

packet_transmitter::sptr packet_transmitter::make(const Description& description,
                                                  const PacketTransmitterOptions& options)
{
    return make_guarded<packet_transmitter_impl>(
        [description](const TransmitterOptions& /*coding*/) {
            return make_transmitter(description);
        },
        false, TransmitterOptions{}, options);
}

} // namespace gr::fastfade
