// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/waveform.h>

#include "dsp/require.h"
#include "engine/settings.h"
#include "receiver/worker_pool.h"
#include "standards/burst/burst_protocol.h"
#include "standards/burst/burst_transmitter.h"
#include "standards/comb/comb_format.h"
#include "standards/dvbt/protocol.h"
#include "standards/gr_ofdm/stock_format.h"
#include "standards/ieee80211/ieee80211_format.h"

namespace gr::fastfade {
namespace {

struct Waveform {
    WaveformInfo info;
    std::function<std::unique_ptr<FrameReceiver>(const ReceiverOptions&)> make_receiver;
    /// Empty where we have no transmitter.
    std::function<std::unique_ptr<FrameFormat>(const TransmitterOptions&)> make_format;
};

Waveform packet_waveform(const char* name, double sample_rate, const FormatFactory& make_format)
{
    const auto format = make_format();
    const FrameShape& shape = format->shape();
    const double occupied =
        static_cast<double>(shape.end_column - shape.begin_column) / shape.preamble.fft_len;
    return {
        {name, sample_rate, occupied, shape.max_payload_bytes},
        [=](const ReceiverOptions& options) { return make_burst_receiver(make_format, options); },
        [=](const TransmitterOptions& /*options*/) { return make_format(); }};
}

Waveform stock_waveform()
{
    Waveform waveform = packet_waveform(
        "gr-ofdm", 2e6, [] { return make_stock_format(StockFrame::usual(), false); });
    waveform.make_receiver = [](const ReceiverOptions& options) {
        return make_stock_receiver(usual_stock_frame(options.modulation, options.scramble),
                                   options);
    };
    waveform.make_format = [](const TransmitterOptions& options) {
        return make_stock_format(usual_stock_frame(options.modulation, options.scramble), true);
    };
    return waveform;
}

const std::vector<Waveform>& table()
{
    static const std::vector<Waveform> entries{
        packet_waveform("comb128", 2e6, [] { return make_comb_format(128); }),
        packet_waveform("comb512", 8e6, [] { return make_comb_format(512); }),
        packet_waveform("comb2048", 20e6, [] { return make_comb_format(2048); }),
        packet_waveform("80211a", 20e6, make_ieee80211_format),
        packet_waveform("80211p", 10e6, make_ieee80211_format),
        stock_waveform(),
        {{"dvbt", dvbt::usual_sample_rate, dvbt::occupied_bandwidth, 0}, dvbt::make_receiver, {}},
    };
    return entries;
}

const Waveform& find_waveform(const std::string& name)
{
    std::vector<std::string> names;
    for (const Waveform& waveform : table()) {
        if (waveform.info.name == name)
            return waveform;
        names.push_back(waveform.info.name);
    }
    refuse("waveform must be ", list_in_words(names), ", not '", name, "'");
}

} // namespace

const std::vector<WaveformInfo>& waveforms()
{
    static const std::vector<WaveformInfo> infos = [] {
        std::vector<WaveformInfo> all;
        for (const Waveform& waveform : table())
            all.push_back(waveform.info);
        return all;
    }();
    return infos;
}

const WaveformInfo& waveform_info(const std::string& name)
{
    return find_waveform(name).info;
}

std::unique_ptr<FrameTransmitter> FrameTransmitter::make(const std::string& waveform,
                                                         const TransmitterOptions& options)
{
    const Waveform& found = find_waveform(waveform);
    require(found.make_format != nullptr, "there is no transmitter for ", waveform);
    return std::make_unique<BurstTransmitter>(found.make_format(options), options);
}

std::unique_ptr<FrameReceiver> FrameReceiver::make(const std::string& waveform,
                                                   const ReceiverOptions& options)
{
    const Waveform& found = find_waveform(waveform);
    ReceiverOptions complete = options;
    if (complete.sample_rate == 0)
        complete.sample_rate = found.info.sample_rate;
    complete.validate();
    return found.make_receiver(complete);
}

void ReceiverOptions::validate() const
{
    require_range("sample_rate", sample_rate, 0.0, 1e12);
    require_range("max_iterations", max_iterations, 0, 100);
    require_range("threads", threads, 1, most_threads);
    require_range("antennas", antennas, 1, max_antennas);
}

} // namespace gr::fastfade
