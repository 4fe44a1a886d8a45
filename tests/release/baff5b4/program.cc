// SPDX-License-Identifier: GPL-3.0-or-later
// A user's program, written against every public header of release 0.1.0. It exits with the line
// of the first check that fails.
#include <gnuradio/fastfade/channel_prior.h>
#include <gnuradio/fastfade/channel_settings.h>
#include <gnuradio/fastfade/constellation.h>
#include <gnuradio/fastfade/fading_channel.h>
#include <gnuradio/fastfade/frame.h>
#include <gnuradio/fastfade/grid.h>
#include <gnuradio/fastfade/joint_receiver.h>
#include <gnuradio/fastfade/packet_receiver.h>
#include <gnuradio/fastfade/packet_transmitter.h>
#include <gnuradio/fastfade/receiver_stages.h>
#include <gnuradio/fastfade/stock_blocks.h>
#include <gnuradio/fastfade/stock_frame.h>
#include <gnuradio/fastfade/tuning.h>
#include <gnuradio/fastfade/waveform.h>

#include <cstdlib>
#include <source_location>

using namespace gr::fastfade;

namespace {

const std::vector<uint8_t> payload{1, 2, 3};

void check(bool holds, std::source_location where = std::source_location::current())
{
    if (!holds)
        std::exit(static_cast<int>(where.line()));
}

/// Users may derive from both interfaces, so neither can gain a pure virtual function.
class Deaf : public FrameReceiver
{
public:
    std::vector<Frame> push(std::span<const cf32> /*samples*/) override { return {}; }
    std::vector<Frame> flush() override { return {}; }
    ReceiverCounters counters() const override { return {1, 2, 3, 4, 5}; }
};

class Mute : public FrameTransmitter
{
public:
    std::vector<cf32> modulate(std::span<const uint8_t> /*payload*/) override { return {0, 0}; }
};

Frame receive(FrameReceiver& receiver, const std::vector<cf32>& samples)
{
    std::vector<Frame> frames = receiver.push(samples);
    for (const Frame& frame : receiver.flush())
        frames.push_back(frame);
    return frames.at(0);
}

void use_waveforms()
{
    const WaveformInfo& info = waveform_info("comb128");
    check(waveforms().size() >= 7 && info.name == "comb128" && info.max_payload_bytes > 0);
    const ReceiverOptions options{0, "auto", 0, 1, true, "qpsk", false};
    options.validate();
    const Tuning tuning{info.sample_rate, info.occupied_bandwidth, 4e6, 5e5};
    tuning.validate();
    TunedReceiver receiver(FrameReceiver::make("comb128", options), tuning);
    const auto transmitter = tuned(FrameTransmitter::make("comb128", {"16qam", "3/4"}), tuning);
    const Frame frame = receive(receiver, transmitter->modulate(payload));
    check(frame.ok && frame.status == "ok" && frame.payload == payload && frame.checksum != 0);
    check(frame.modulation == "16qam" && frame.code_rate == "3/4" && frame.sequence == 0);
    check(frame.sample < frame.sample_count && frame.snr_db > 10 && frame.iterations > 0);
    check(frame.cfo_hz + frame.doppler_hz + frame.delay_spread_s + frame.clock_offset_ppm < 1e5);
    check(frame.view.fft_len == 128 && frame.view.cp_len == 16 && !frame.view.equalised.empty() &&
          !frame.view.response.empty());
    const ReceiverCounters counts = receiver.counters();
    check(counts.samples > 0 && counts.non_finite_samples == 0 && counts.preambles > 0 &&
          counts.headers > 0 && counts.good_frames == 1);
    check(receiver.retune(receiver.tuning()).empty() && tuning.oversampling() == 2 &&
          tuning.stream_rate() == 4e6);
    check(Mute().modulate(payload).size() == 2 && Deaf().counters().good_frames == 5);
}

void use_stock_frames()
{
    StockFrame stock = StockFrame::usual();
    stock.bps_payload = 2;
    check(default_sync_words(stock) == std::pair(stock.sync_word1, stock.sync_word2));
    check(stock.fft_len == 64 && stock.cp_len == 16 && stock.bps_header == 1 && !stock.scramble &&
          stock.occupied_carriers.size() == stock.pilot_carriers.size());
    const auto samples = FrameTransmitter::make("gr-ofdm")->modulate(payload);
    check(receive(*make_stock_receiver(stock, {}), samples).payload == payload);
    check(make_ofdm_rx(stock, {}, "length", "number") && make_ofdm_equalizer(stock, 1));
}

Grid use_grids()
{
    const Constellation qpsk(parse_modulation("qpsk"));
    const std::vector<uint8_t> bits(24, 1);
    float llrs[2];
    qpsk.demap(qpsk.map(bits.data()), 1, llrs);
    check(llrs[0] > 0 && qpsk.decide(qpsk.points()[3]) == 3 && qpsk.bits() == 2);
    check(to_string(qpsk.modulation()) == "qpsk" && qpsk.modulation() == Modulation::qpsk &&
          qpsk.amplitude() == 1 && qpsk.axis_bits() == 1 && qpsk.half_step() > 0);

    const SymbolLayout layout(min_fft_len, {-7, -6, -5, -3, -2, -1, 1, 2, 3, 5, 6, 7}, qpsk,
                              {-8, -4, 0, 4}, {1, 1, 1, 1});
    std::vector<cf32> cells(layout.fft_len());
    layout.fill(bits, cells);
    check(layout.bit_count() == 24 && layout.data_columns().size() == 12 &&
          layout.opaque_columns().empty() && layout.end_column() - layout.begin_column() == 16);
    check(layout.known()[0] == cells[0] && layout.data_mask()[1] == layout.unknown_power()[1]);
    check(layout.with_data_known(bits).pilot_columns().size() == 16);
    const Grid grid(4, {layout});
    check(grid.symbol_len() == grid.fft_len() + grid.cp_len() && grid.preamble().empty() &&
          grid.cycle().size() == 1 && grid.symbol(9).constellation().bits() == 2);
    return grid;
}

void use_symbol_blocks(const Grid& grid)
{
    const ChannelPrior prior{{0, 1}, {0.5, 0.5}, 0.1, 0.01};
    prior.validate();
    const std::map<std::string, std::string> settings{{"basis_size", "3"}};
    joint_receiver::make(grid, "auto", std::nullopt, {}, {}, "start")
        ->set_method("kalman-qr", prior, settings);
    kalman_bem_estimator::make(grid, prior, settings, "start")->set_prior(prior);
    qr_equaliser::make(grid, settings, "start")->set_settings(settings);
    check(ofdm_demodulator::make(grid, "start") && delay_estimator::make(grid, 500, 0, "start"));
    const gr::block_sptr block = ofdm_demodulator::make(grid);
    check(block && joint_receiver::make(grid) && kalman_bem_estimator::make(grid) &&
          qr_equaliser::make(grid) && delay_estimator::make(grid));
}

void use_stream_blocks()
{
    const ChannelConditions conditions{1e-4, 0, 0, 0.01};
    conditions.validate();
    const ChannelSettings channel{{{0, Sinusoids{{0.5}, {1}}},
                                   {1, Autoregression{{0.5}, {1}, 0.75, 0.1}},
                                   {2, TrainPass{1, 1000, 10}}},
                                  conditions,
                                  7};
    fading_channel::make(channel)->set_conditions(conditions);

    const auto transmitter = packet_transmitter::make("comb128", {}, {{}, 100, false, "length"});
    transmitter->set_options({.modulation = "bpsk", .code_rate = "1/2", .scramble = false}, {});
    check(transmitter->packets_taken() == 0);
    const PacketReceiverOptions options{
        {},
        true,
        "length",
        [](const StampedFrame&, pmt::pmt_t metadata) { return metadata; },
        [](const StampedFrame& frame) {
            check(frame.time.value_or(Timestamp{1, 0.5}).seconds + *frame.frequency_hz > 0);
        }};
    const auto receiver = packet_receiver::make("comb128", {}, options);
    receiver->set_tuning({});
    check(receiver->gaps() == 0 && receiver->failure().empty());
    check(packet_receiver::make(std::make_unique<Deaf>(), options) != nullptr);
}

} // namespace

int main()
{
    use_waveforms();
    use_stock_frames();
    use_symbol_blocks(use_grids());
    use_stream_blocks();
}
