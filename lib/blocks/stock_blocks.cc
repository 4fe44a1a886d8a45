// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/stock_blocks.h>

#include "blocks/log.h"
#include "receiver/pipeline.h"
#include "standards/gr_ofdm/stock_adaptor.h"

#include <cmath>

namespace gr::fastfade {
namespace {

class tracking_equalizer : public digital::ofdm_equalizer_base
{
public:
    tracking_equalizer(const StockFrame& frame, int symbols_skipped)
        : ofdm_equalizer_base(frame.fft_len), d_adaptor(frame, symbols_skipped),
          d_taps(frame.fft_len, 1.0F)
    {
    }

    void reset() override { std::ranges::fill(d_taps, 1.0F); }

    void equalize(gr_complex* frame, int n_sym, const std::vector<gr_complex>& initial_taps,
                  const std::vector<tag_t>& /*tags*/) override
    try {
        if (!initial_taps.empty())
            d_taps = initial_taps;
        d_adaptor.equalise({frame, static_cast<size_t>(n_sym) * d_fft_len}, d_taps);
    } catch (const std::exception& error) { // the block is GNU Radio's, which we cannot end
        gr::logger logger("ofdm_equalizer");
        log_error(logger, "frame erased: ", error.what());
        std::fill_n(frame, static_cast<size_t>(n_sym) * d_fft_len, gr_complex{});
    }

    void get_channel_state(std::vector<gr_complex>& taps) override { taps = d_taps; }

private:
    StockAdaptor d_adaptor;
    std::vector<cf32> d_taps;
};

} // namespace

packet_receiver::sptr make_ofdm_rx(const StockFrame& frame, ReceiverOptions options,
                                   const std::string& packet_length_key,
                                   const std::string& packet_num_key)
{
    if (options.sample_rate == 0)
        options.sample_rate = waveform_info("gr-ofdm").sample_rate;
    options.keep_view = true; // for the taps
    const double two_carriers_hz = 2 * options.sample_rate / frame.fft_len;

    PacketReceiverOptions block;
    block.tuning.waveform_rate = options.sample_rate;
    block.follows_rate_tags = false;
    block.length_tag = packet_length_key;
    block.extend_metadata = [=](const StampedFrame& found, pmt::pmt_t metadata) {
        const auto taps = std::span(found.view.response).last(found.view.fft_len);
        const long offset = 2 * std::lround(found.cfo_hz / two_carriers_hz);
        if (!packet_num_key.empty())
            metadata =
                pmt::dict_add(metadata, pmt::mp(packet_num_key), pmt::from_long(found.sequence));
        metadata = pmt::acons(pmt::mp("ofdm_sync_carr_offset"), pmt::from_long(offset), metadata);
        return pmt::acons(pmt::mp("ofdm_sync_chan_taps"),
                          pmt::init_c32vector(taps.size(), taps.data()), metadata);
    };
    return packet_receiver::make(make_stock_receiver(frame, options), std::move(block));
}

digital::ofdm_equalizer_base::sptr make_ofdm_equalizer(const StockFrame& frame, int symbols_skipped)
{
    return std::make_shared<tracking_equalizer>(frame, symbols_skipped);
}

} // namespace gr::fastfade
