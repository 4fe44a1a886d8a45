// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/window_decoder.h"

#include "dsp/require.h"
#include "dsp/stage_clock.h"
#include "engine/report.h"
#include "policy/pacer.h"
#include "receiver/describe_channel.h"

#include <cmath>

namespace gr::fastfade::dvbt {
namespace {

struct FirstPassOnly final : Decoder {
    /// The TPS has one bit on 17 carriers or more.
    double rate() const override { return 1.0 / 17; }
    Verdict decode(std::span<const float> /*llrs*/) override { return {}; }
};

Demand demand_of(const Window& window, Coding coding, const ReceiverOptions& options)
{
    constexpr int usual_most_passes = 12;
    return {snr_of_noise_share(window.paths.noise_variance),
            static_cast<double>(symbol_bits(window.mode, coding)) / window.mode.data_carriers(),
            window.cells.size(),
            options.max_iterations > 0 ? options.max_iterations : usual_most_passes};
}

/// A frame for the window's own symbols, with what is known before any pass.
Frame outline(const Window& window, Coding coding)
{
    Frame frame;
    frame.sample = std::max(0LL, std::llround(window.start));
    frame.sample_count = std::llround(window.own_symbols * window.period);
    frame.modulation = to_string(coding.modulation);
    frame.code = "convolutional";
    frame.code_rate = coding.code_rate();
    return frame;
}

} // namespace

WindowDecoder::WindowDecoder(const ReceiverOptions& options)
    : d_options(options), d_most_terms(options.method == "one-tap" ? 1 : max_terms)
{
    require(options.method == "auto" || options.method == "one-tap",
            "method must be auto or one-tap for dvbt, not '", options.method, "'");
}

Outcome WindowDecoder::receive(const Window& window, Coding coding, Decoder& decoder, int passes,
                               bool is_shown)
{
    const Mode mode = window.mode;
    if (mode != d_mode)
        d_engine = std::make_unique<Engine>(
            EngineConfig{.fft_len = mode.fft_len,
                         .cp_len = mode.cp_len,
                         .begin_column = mode.first_column(),
                         .end_column = mode.first_column() + mode.carriers(),
                         .delays = window.delays,
                         .most_terms = d_most_terms,
                         .is_centred = true});
    if (mode != d_mode || coding != d_coding) {
        d_layouts = make_layouts(mode, coding.modulation);
        d_inner.emplace(mode, coding);
    }
    d_mode = mode;
    d_coding = coding;

    d_window_layouts.clear();
    for (int n = 0; n < window.symbols(); ++n)
        d_window_layouts.push_back(&d_layouts[(window.index + n) % pilot_phases]);
    const MeasuredChannel measured{window.paths, window.delays};
    const Run run{d_window_layouts, window.cells, window.antennas};
    LinkState none;
    return fastfade::receive(
        *d_engine,
        {.run = run, .effort = {passes, passes}, .measured = &measured, .is_shown = is_shown},
        decoder, none);
}

void WindowDecoder::append_tps_signs(const Window& window, std::vector<float>& signs)
{
    FirstPassOnly stop;
    // Any constellation will do. A first pass may be rough only where a second is allowed.
    receive(window, d_coding, stop, 2, false);
    const std::vector<int> carriers = tps_carriers(d_mode);
    const SoftCells& cells = d_engine->estimate().cells;
    for (int n = 0; n < window.symbols(); ++n)
        signs.push_back(tps_sign(d_mode, carriers, cells.equalised[n], cells.precision[n]));
}

std::vector<Frame> WindowDecoder::decode(const Window& window, const Signalling& signalling)
{
    const InStage stage(Stage::decode);
    if (signalling.coding.hierarchical) {
        FirstPassOnly stop;
        receive(window, signalling.coding, stop);
        Frame frame = describe(window);
        frame.status = "hierarchical";
        return {frame};
    }

    const Demand demand = demand_of(window, signalling.coding, d_options);
    const PassBudget budget(d_options.pacer.get(), demand);
    if (budget.is_shed()) {
        Frame frame = outline(window, signalling.coding);
        frame.status = "shed";
        frame.snr_db = 10 * std::log10(demand.snr);
        return {frame};
    }

    const int symbols = block_symbols(window.mode, signalling.coding);
    d_own_symbols = window.own_symbols;
    d_starts_odd = (window.index - signalling.even_frame) / symbols % 2 != 0;
    d_packets.clear();
    d_doubtful.assign(window.symbols() / symbols, true);
    budget.settle(receive(window, signalling.coding, *this, budget.passes()));
    return make_frames(window);
}

Verdict WindowDecoder::decode(std::span<const float> llrs)
{
    const int symbols = block_symbols(d_mode, d_coding);
    const int bits = symbol_bits(d_mode, d_coding);
    d_inner->load(llrs, d_starts_odd, d_doubtful);
    d_bits.resize(d_window_layouts.size() * bits);
    for (int block = 0; block < std::ssize(d_doubtful); ++block)
        if (d_doubtful[block])
            d_inner->decode(block, d_bits);
    d_outer.decode(d_bits, d_own_symbols * bits, d_packets);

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
    return {bad};
}

/// The other blocks' cells are clear enough without the code's help.
void WindowDecoder::feed_back(std::span<const float> llrs, std::vector<float>& extrinsic)
{
    extrinsic.assign(llrs.size(), 0.0F);
    for (int block = 0; block < std::ssize(d_doubtful); ++block)
        if (d_doubtful[block])
            d_inner->extrinsic(block, extrinsic);
}

void WindowDecoder::mark_decoded(std::vector<bool>& symbols) const
{
    for (const bool is_doubtful : d_doubtful)
        symbols.insert(symbols.end(), block_symbols(d_mode, d_coding), !is_doubtful);
    symbols.resize(d_window_layouts.size());
}

Frame WindowDecoder::describe(const Window& window) const
{
    Frame frame = outline(window, d_coding);
    describe_channel(report(*d_engine), 1, d_options.sample_rate, window.period, frame);
    frame.cfo_hz += window.frequency * d_options.sample_rate;
    frame.clock_offset_ppm = 1e6 * (d_mode.symbol_len() / window.period - 1);
    frame.iterations = d_engine->passes();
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
        append_equalised(*d_engine, view.equalised);
        append_response(*d_engine, view.response);
        view.equalised.resize(static_cast<size_t>(window.own_symbols) * d_mode.data_carriers());
        view.response.resize(static_cast<size_t>(window.own_symbols) * d_mode.fft_len);
    }
    return frames;
}

} // namespace gr::fastfade::dvbt
