// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/dvbt/window_decoder.h"

#include "dsp/require.h"
#include "dsp/stage_clock.h"

#include <cmath>
#include <utility>

namespace gr::fastfade::dvbt {

WindowDecoder::WindowDecoder(const ReceiverOptions& options)
    : d_options(options), d_most_terms(options.method == "one-tap" ? 1 : max_terms)
{
    require(options.method == "auto" || options.method == "one-tap",
            "method must be auto or one-tap for dvbt, not '", options.method, "'");
}

void WindowDecoder::first_pass(const Window& window, Coding coding)
{
    const Mode mode = window.mode;
    if (mode != d_mode || window.delays != d_delays)
        d_engine.emplace(TurboConfig{.fft_len = mode.fft_len,
                                     .cp_len = mode.cp_len,
                                     .begin_column = mode.first_column(),
                                     .end_column = mode.first_column() + mode.carriers(),
                                     .delays = window.delays,
                                     .likely_delays = window.delays,
                                     .prior = std::nullopt,
                                     .most_terms = d_most_terms,
                                     .is_centred = true});
    if (mode != d_mode || coding != d_coding) {
        d_layouts = make_layouts(mode, coding.modulation);
        d_inner.emplace(mode, coding);
    }
    d_mode = mode;
    d_delays = window.delays;
    d_coding = coding;

    d_window_layouts.clear();
    for (int n = 0; n < window.symbols(); ++n)
        d_window_layouts.push_back(&d_layouts[(window.index + n) % pilot_phases]);
    d_engine->load({d_window_layouts, window.cells});
    d_engine->expect(window.paths);
}

void WindowDecoder::append_tps_signs(const Window& window, std::vector<float>& signs)
{
    first_pass(window, d_coding); // which does not depend on the constellation
    d_response.clear();
    d_engine->append_response(d_response);
    const std::vector<int> carriers = tps_carriers(d_mode);
    for (size_t first = 0; first < window.cells.size(); first += d_mode.fft_len)
        signs.push_back(tps_sign(d_mode, carriers, &window.cells[first], &d_response[first]));
}

std::vector<Frame> WindowDecoder::decode(const Window& window, const Signalling& signalling)
{
    constexpr int usual_most_passes = 12;
    constexpr int most_idle_passes = 3; // in fast fading the first few may gain no packet
    const InStage stage(Stage::decode);
    const int most_passes =
        d_options.max_iterations > 0 ? d_options.max_iterations : usual_most_passes;
    first_pass(window, signalling.coding);
    if (signalling.coding.hierarchical) {
        Frame frame = describe(window);
        frame.status = "hierarchical";
        return {frame};
    }

    d_packets.clear();
    d_doubtful.assign(window.symbols() / block_symbols(d_mode, d_coding), true);
    int bad = decode_pass(window, signalling);
    for (int pass = 1, idle = 0; bad > 0 && pass < most_passes && idle < most_idle_passes; ++pass) {
        const double noise = d_engine->noise();
        feed_back();
        const int before = std::exchange(bad, decode_pass(window, signalling));
        idle = bad < before || d_engine->noise() < 0.9 * noise ? 0 : idle + 1;
    }
    return make_frames(window);
}

int WindowDecoder::decode_pass(const Window& window, const Signalling& signalling)
{
    const int symbols = block_symbols(d_mode, d_coding);
    const int bits = symbol_bits(d_mode, d_coding);
    d_engine->llrs(d_llrs);
    d_inner->load(d_llrs, (window.index - signalling.even_frame) / symbols % 2 != 0);
    d_bits.resize(static_cast<size_t>(window.symbols()) * bits);
    for (int block = 0; block < std::ssize(d_doubtful); ++block)
        if (d_doubtful[block])
            d_inner->decode(block, d_bits);
    d_outer.decode(d_bits, window.own_symbols * bits, d_packets);

    int bad = 0;
    d_doubtful.assign(d_doubtful.size(), false);
    for (const Packet& packet : d_packets) {
        if (packet.ok)
            continue;
        ++bad;
        const int last_bit = packet.first_bit + packet_span_bits - 1;
        std::fill(d_doubtful.begin() + packet.first_bit / (symbols * bits),
                  d_doubtful.begin() + last_bit / (symbols * bits) + 1, true);
    }
    return bad;
}

/// The other blocks' cells are clear enough without the code's help.
void WindowDecoder::feed_back()
{
    std::ranges::fill(d_llrs, 0.0F);
    for (int block = 0; block < std::ssize(d_doubtful); ++block)
        if (d_doubtful[block])
            d_inner->extrinsic(block, d_llrs);
    d_engine->soften(d_llrs);
    d_engine->refine();
}

Frame WindowDecoder::describe(const Window& window) const
{
    const ChannelReport report = d_engine->report();
    const double symbol_rate = d_options.sample_rate / window.period;
    Frame frame;
    frame.sample = std::max(0LL, std::llround(window.start));
    frame.sample_count = std::llround(window.own_symbols * window.period);
    frame.modulation = to_string(d_coding.modulation);
    frame.code_rate = d_coding.code_rate();
    frame.snr_db = 10 * std::log10((report.power + 1e-60) / (report.noise_variance + 1e-60));
    frame.cfo_hz = window.frequency * d_options.sample_rate + report.doppler_centre * symbol_rate;
    frame.doppler_hz = report.doppler_spread * symbol_rate;
    frame.delay_spread_s = report.delay_spread / d_options.sample_rate;
    frame.clock_offset_ppm = 1e6 * (d_mode.symbol_len() / window.period - 1);
    frame.iterations = static_cast<int>(report.iterations);
    return frame;
}

std::vector<Frame> WindowDecoder::make_frames(const Window& window)
{
    const Frame common = describe(window);
    const double samples_per_bit = window.period / symbol_bits(d_mode, d_coding);
    const auto sample_at = [&](int bit) {
        return std::max(0LL, std::llround(window.start + bit * samples_per_bit));
    };
    std::vector<Frame> frames;
    for (const Packet& packet : d_packets) {
        if (frames.empty() || frames.back().ok != packet.ok) {
            Frame& frame = frames.emplace_back(common);
            frame.sample = sample_at(packet.first_bit);
            frame.ok = packet.ok;
            frame.status = packet.ok ? "ok" : "bad_crc";
        }
        Frame& frame = frames.back();
        frame.sample_count = sample_at(packet.first_bit + codeword_bits) - frame.sample;
        if (packet.ok)
            frame.payload.insert(frame.payload.end(), packet.bytes.begin(), packet.bytes.end());
    }
    if (d_options.keep_view && !frames.empty()) {
        FrameView& view = std::ranges::max_element(frames, {}, &Frame::sample_count)->view;
        view.fft_len = d_mode.fft_len;
        view.cp_len = d_mode.cp_len;
        d_engine->append_equalised(view.equalised);
        d_engine->append_response(view.response);
        view.equalised.resize(static_cast<size_t>(window.own_symbols) * d_mode.data_carriers());
        view.response.resize(static_cast<size_t>(window.own_symbols) * d_mode.fft_len);
    }
    return frames;
}

} // namespace gr::fastfade::dvbt
