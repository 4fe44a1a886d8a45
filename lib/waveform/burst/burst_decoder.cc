// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/burst/burst_decoder.h"

#include "coding/crc.h"
#include "dsp/require.h"
#include "dsp/stage_clock.h"
#include "papers/learn_prior.h"
#include "receive/methods.h"
#include "receive/settings.h"

#include <cmath>

namespace gr::fastfade {
namespace {

constexpr int usual_most_passes = 27;
constexpr double usual_spread = 0.025; ///< where a channel has to be tracked from a cold start

constexpr double fast_spread = 0.15;
constexpr std::array faster_spreads{0.55, 0.9};

bool is_engine(const std::string& method)
{
    return method == "auto" || method == "one-tap";
}

TurboConfig engine_config(const FrameShape& shape, const ReceiverOptions& options)
{
    TurboConfig config = prefix_config(shape.preamble.fft_len, shape.preamble.cp_len,
                                       shape.begin_column, shape.end_column);
    config.is_centred = true;
    if (options.method == "one-tap")
        config.most_terms = 1;
    return config;
}

Grid grid_of(std::span<const SymbolLayout* const> layouts, int cp_len)
{
    std::vector<SymbolLayout> cycle;
    for (const SymbolLayout* layout : layouts)
        cycle.push_back(*layout);
    return {cp_len, std::move(cycle)};
}

} // namespace

BurstDecoder::BurstDecoder(std::unique_ptr<FrameFormat> format, const ReceiverOptions& options)
    : d_format(std::move(format)), d_options(options),
      d_reader(shape().preamble.fft_len, shape().preamble.cp_len),
      d_engine(engine_config(shape(), options))
{
    options.validate();
    if (d_options.max_iterations == 0)
        d_options.max_iterations = usual_most_passes;
    if (is_engine(options.method))
        return;
    std::vector<std::string> names = method_names();
    names.insert(names.begin() + 1, "one-tap");
    require(std::ranges::count(names, options.method) > 0, "method must be ", list_in_words(names),
            ", not '", options.method, "'");
    // A method that cannot work on these frames says so now.
    const Grid grid = grid_of(std::span(shape().head).subspan(shape().unsettled_symbols),
                              shape().preamble.cp_len);
    make_method(options.method, grid, ChannelPrior{{0, 1}, {0.5, 0.5}, usual_spread, 0.01}, {});
}

int BurstDecoder::samples_needed(int symbols) const
{
    return symbols * shape().preamble.symbol_len() - shape().preamble.cp_len +
           d_reader.slack(symbols);
}

std::optional<FrameHeader> BurstDecoder::decode_header()
{
    constexpr int most_passes = 3;
    for (int pass = 1;; ++pass) {
        d_engine.llrs(d_llrs);
        if (auto header = d_format->decode_header(d_llrs); header || pass == most_passes)
            return header;
        d_engine.soften();
        d_engine.refine();
    }
}

bool BurstDecoder::read_header(const cf32* samples, Burst& burst)
{
    const InStage stage(Stage::decode);
    burst.layouts.assign(shape().head.begin() + shape().unsettled_symbols, shape().head.end());
    d_reader.read(samples, static_cast<int>(burst.layouts.size()), burst.impairments, d_cells);
    d_engine.load({burst.layouts, d_cells});
    d_engine.acquire(usual_spread);
    std::optional<FrameHeader> header = decode_header();
    for (const double spread : faster_spreads) {
        if (!header && !d_engine.needs_tracking() && d_options.method != "one-tap") {
            d_engine.suppose(spread);
            header = decode_header();
        }
    }
    if (!header)
        return false;
    burst.header = *header;

    // From here on, the header is as good as pilots.
    d_bits.clear();
    d_format->encode_header(*header, d_bits);
    burst.known_header.clear();
    burst.known_header.reserve(burst.layouts.size());
    std::span<const uint8_t> bits = d_bits;
    for (const SymbolLayout*& layout : burst.layouts) {
        if (const size_t count = layout->bit_count(); count > 0) {
            layout = &burst.known_header.emplace_back(layout->with_data_known(bits.first(count)));
            bits = bits.subspan(count);
        }
    }
    d_format->payload_layouts(*header, burst.layouts);
    return true;
}

void BurstDecoder::read_payload(Burst& burst)
{
    const InStage stage(Stage::decode);
    Frame& frame = burst.frame;
    frame.modulation = to_string(burst.header.modulation);
    frame.code_rate = burst.header.code_rate ? burst.header.code_rate->name() : "1";
    frame.sequence = burst.header.sequence;
    frame.status = burst.is_cut_off ? "truncated" : "bad_crc";
    if (burst.samples.empty())
        return;

    const auto symbols = static_cast<int>(burst.layouts.size());
    Impairments& impairments = burst.impairments;
    impairments.clock_offset =
        d_reader.measure_clock_offset(burst.samples.data(), symbols, impairments.dc_offset);
    d_reader.read(burst.samples.data(), symbols, impairments, d_cells);
    d_engine.load({burst.layouts, d_cells});
    d_passes = 0;
    frame.ok = is_engine(d_options.method) ? run_engine(burst) : run_other_method(burst);
    if (frame.ok)
        frame.status = "ok";
    frame.checksum = sent_crc32(d_block);
    frame.payload.assign(d_block.begin(), d_block.end() - crc32_bytes);
    if (d_options.keep_view)
        keep_view(frame.view);
    d_engine.measure();
    describe(burst, d_engine.report());
}

bool BurstDecoder::passes(const Burst& burst)
{
    ++d_passes;
    d_engine.llrs(d_llrs);
    d_format->decode_payload(burst.header, d_llrs, d_block);
    return passes_crc32(d_block);
}

/// Refines, with the decoder in the loop, until the CRC holds or nothing changes any more.
bool BurstDecoder::iterate(const Burst& burst, int most_passes)
{
    Convergence convergence;
    for (int pass = 0; pass < most_passes && d_passes < d_options.max_iterations; ++pass) {
        d_format->feed_back(d_llrs, d_feedback);
        if (convergence.is_steady(d_engine.soften(d_feedback), d_engine.noise()))
            break;
        d_engine.refine();
        if (passes(burst))
            return true;
    }
    return false;
}

bool BurstDecoder::run_engine(Burst& burst)
{
    const double first_spread =
        burst.spread > 0 ? std::max(1.2 * burst.spread, 0.6 * usual_spread) : usual_spread;
    d_engine.follow_phase(burst.has_phase_noise);
    d_engine.acquire(first_spread);
    if (passes(burst))
        return true;
    d_detection.equalised.clear();
    d_engine.append_equalised(d_detection.equalised);
    if (const char* const name = d_format->impostor(burst.header, d_detection.equalised)) {
        burst.frame.status = name;
        return false;
    }
    if (d_engine.needs_tracking())
        return track_again(burst);
    return iterate(burst, usual_most_passes / 3) || try_faster_channels(burst);
}

/// Above fdT 0.5 the pilots alias the fading, and a frame is too short to learn its way out.
bool BurstDecoder::try_faster_channels(const Burst& burst)
{
    if (d_engine.spread() < fast_spread)
        return iterate(burst, d_options.max_iterations);
    for (const double spread : faster_spreads) {
        if (d_passes >= d_options.max_iterations)
            break;
        d_engine.suppose(spread);
        if (passes(burst) || iterate(burst, usual_most_passes / 3))
            return true;
    }
    return false;
}

/// Refining mends a fade, but not a lost lock. For that, track again: with what has been learnt and
/// decoded so far, or afresh with another guess.
bool BurstDecoder::track_again(Burst& burst)
{
    constexpr int passes_per_start = 3;
    struct Start {
        double spread; ///< 0 goes on from the last
        bool has_phase_noise;
    };
    const bool usual = burst.has_phase_noise;
    if (iterate(burst, passes_per_start))
        return true;
    for (const Start start :
         {Start{0, usual}, Start{0.6 * usual_spread, !usual}, Start{3 * usual_spread, false},
          Start{0, false}, Start{0.4 * usual_spread, false}, Start{0, false}}) {
        if (d_passes >= d_options.max_iterations)
            break;
        if (start.spread > 0) {
            d_engine.load({burst.layouts, d_cells});
            d_engine.follow_phase(start.has_phase_noise);
            d_engine.acquire(start.spread);
        } else {
            d_engine.track(d_engine.spread());
        }
        if (passes(burst) ||
            iterate(burst, start.has_phase_noise == usual ? passes_per_start : 1)) {
            burst.has_phase_noise = start.has_phase_noise;
            return true;
        }
    }
    return false;
}

/// The papers' methods need the channel's statistics, which the engine learns for them.
bool BurstDecoder::run_other_method(const Burst& burst)
{
    constexpr int learning_passes = 4;
    d_engine.acquire(usual_spread);
    for (int pass = 1; pass < learning_passes; ++pass) {
        d_engine.soften();
        d_engine.refine();
    }
    d_detection.response.clear();
    d_engine.append_response(d_detection.response);
    d_detection.report = d_engine.report();

    const Run run{burst.layouts, d_cells};
    const Grid grid = grid_of(burst.layouts, shape().preamble.cp_len);
    for (int paths = PriorLimits().max_paths;; paths /= 2) {
        try {
            const ChannelPrior prior =
                learn_prior(run, d_detection, grid.cp_len(), {.max_paths = paths});
            make_method(d_options.method, grid, prior, {})->process(run, d_detection);
            break;
        } catch (const std::invalid_argument&) { // more paths than the method has pilots for
            if (paths == 1)
                throw;
        }
    }
    d_passes = static_cast<int>(std::ceil(d_detection.report.iterations));
    d_format->decode_payload(burst.header, d_detection.llrs, d_block);
    return passes_crc32(d_block);
}

void BurstDecoder::describe(Burst& burst, const ChannelReport& report) const
{
    Frame& frame = burst.frame;
    const Preamble& preamble = shape().preamble;
    const double symbol_rate = d_options.sample_rate / preamble.symbol_len();
    const float amplitude = burst.layouts.back()->constellation().amplitude();
    if (report.noise_variance > 0)
        frame.snr_db =
            10 * std::log10(report.power * amplitude * amplitude / report.noise_variance);
    frame.cfo_hz = burst.impairments.carrier_offset * d_options.sample_rate +
                   report.doppler_centre * symbol_rate;
    frame.doppler_hz = report.doppler_spread * symbol_rate;
    frame.delay_spread_s = report.delay_spread / d_options.sample_rate;
    frame.clock_offset_ppm = 1e6 * burst.impairments.clock_offset;
    frame.iterations = d_passes;
    if (frame.ok)
        burst.spread = report.doppler_spread;
}

void BurstDecoder::keep_view(FrameView& view) const
{
    view = {shape().preamble.fft_len, shape().preamble.cp_len, {}, {}};
    if (is_engine(d_options.method)) {
        d_engine.append_equalised(view.equalised);
        d_engine.append_response(view.response);
    } else {
        view.equalised = d_detection.equalised;
        view.response = d_detection.response;
    }
}

} // namespace gr::fastfade
