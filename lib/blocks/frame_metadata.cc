// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/frame_metadata.h"

#include <algorithm>
#include <array>

namespace gr::fastfade {
namespace {

/// `key` must not be in the dictionary yet.
void add(pmt::pmt_t& dictionary, const char* key, const pmt::pmt_t& value)
{
    dictionary = pmt::acons(pmt::mp(key), value, dictionary);
}

/// Adds only what was found.
void add(pmt::pmt_t& dictionary, const Interference& found)
{
    if (!found.interferers.empty()) {
        const Interferer& strongest = found.interferers.front();
        add(dictionary, "interferers", pmt::from_long(std::ssize(found.interferers)));
        add(dictionary, "interferer_hz", pmt::from_double(strongest.frequency_hz));
        add(dictionary, "interferer_bandwidth_hz", pmt::from_double(strongest.bandwidth_hz));
        add(dictionary, "interferer_db", pmt::from_double(strongest.power_db));
    }
    if (found.blanked_samples > 0)
        add(dictionary, "blanked_samples", pmt::from_uint64(found.blanked_samples));
    if (found.iq_image_db)
        add(dictionary, "iq_image_db", pmt::from_double(*found.iq_image_db));
}

} // namespace

pmt::pmt_t frame_metadata(const StampedFrame& frame)
{
    pmt::pmt_t metadata = pmt::make_dict();
    add(metadata, "sample", pmt::from_uint64(frame.sample));
    add(metadata, "sample_count", pmt::from_uint64(frame.sample_count));
    add(metadata, "status", pmt::mp(frame.status));
    add(metadata, "modulation", pmt::mp(frame.modulation));
    add(metadata, "code", pmt::mp(frame.code));
    add(metadata, "code_rate", pmt::mp(frame.code_rate));
    add(metadata, "snr_db", pmt::from_double(frame.snr_db));
    if (frame.antenna_snr_db.size() > 1)
        add(metadata, "antenna_snr_db",
            pmt::init_f64vector(frame.antenna_snr_db.size(), frame.antenna_snr_db));
    add(metadata, "cfo_hz", pmt::from_double(frame.cfo_hz));
    add(metadata, "doppler_hz", pmt::from_double(frame.doppler_hz));
    add(metadata, "doppler_resolved", pmt::from_bool(frame.doppler_resolved));
    add(metadata, "delay_spread_s", pmt::from_double(frame.delay_spread_s));
    add(metadata, "clock_offset_ppm", pmt::from_double(frame.clock_offset_ppm));
    add(metadata, "iterations", pmt::from_long(frame.iterations));
    add(metadata, "error_rate", pmt::from_double(frame.error_rate));
    add(metadata, frame.interference);
    for (const auto& [name, value] : frame.fields)
        add(metadata, name.c_str(),
            std::visit([](const auto& each) { return pmt::mp(each); }, value));
    if (frame.sequence >= 0)
        add(metadata, "sequence", pmt::from_long(frame.sequence));
    if (frame.time)
        add(metadata, "rx_time",
            pmt::make_tuple(pmt::from_uint64(frame.time->seconds),
                            pmt::from_double(frame.time->fraction)));
    if (frame.frequency_hz)
        add(metadata, "rx_freq", pmt::from_double(*frame.frequency_hz));
    return metadata;
}

pmt::pmt_t add_ieee80211_metadata(const StampedFrame& frame, pmt::pmt_t metadata)
{
    constexpr long linktype_ieee802_11 = 105;
    constexpr size_t fcs_bytes = 4;
    constexpr std::array<std::string_view, 8> encodings{"bpsk 1/2",  "bpsk 3/4",  "qpsk 1/2",
                                                        "qpsk 3/4",  "16qam 1/2", "16qam 3/4",
                                                        "64qam 2/3", "64qam 3/4"};
    const auto* encoding = std::ranges::find(encodings, frame.modulation + " " + frame.code_rate);
    if (encoding != encodings.end())
        add(metadata, "encoding", pmt::from_uint64(encoding - encodings.begin()));
    add(metadata, "dlt", pmt::from_long(linktype_ieee802_11));
    add(metadata, "frame bytes", pmt::from_uint64(frame.payload.size() + fcs_bytes));
    add(metadata, "snr", pmt::from_double(frame.snr_db));
    add(metadata, "frequency offset", pmt::from_double(frame.cfo_hz));
    add(metadata, "nominal frequency", pmt::from_double(frame.frequency_hz.value_or(0)));
    return metadata;
}

pmt::pmt_t sounding_pdu(const SoundedSymbols& symbols)
{
    const auto reals = [](const std::vector<double>& values) {
        return pmt::init_f64vector(values.size(), values);
    };
    pmt::pmt_t metadata = pmt::make_dict();
    add(metadata, "spacing_hz", pmt::from_double(symbols.spacing_hz));
    add(metadata, "frequencies_hz", reals(symbols.frequencies_hz));
    add(metadata, "antennas", pmt::from_long(symbols.antennas));
    add(metadata, "ports", pmt::from_long(symbols.ports));
    add(metadata, "times_s", reals(symbols.times_s));
    add(metadata, "stretches", pmt::init_s32vector(symbols.stretches.size(), symbols.stretches));
    add(metadata, "offsets_hz", reals(symbols.offsets_hz));
    add(metadata, "error", pmt::init_f32vector(symbols.error.size(), symbols.error));
    return pmt::cons(metadata, pmt::init_c32vector(symbols.response.size(), symbols.response));
}

} // namespace gr::fastfade
