// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/burst/burst_decoder.h"

#include "dsp/require.h"
#include "dsp/stage_clock.h"
#include "engine/settings.h"
#include "fec/crc.h"
#include "papers/learn_prior.h"
#include "policy/pacer.h"
#include "receiver/describe_channel.h"
#include "receiver/symbols/methods.h"

#include <cmath>

namespace gr::fastfade {
namespace {

/// One start may take a third of them. A header is too short to gain from more passes.
constexpr int usual_most_passes = 30;
constexpr Effort header_effort{3, 18};

bool is_engine(const std::string& method)
{
    return method == "auto" || method == "one-tap";
}

EngineConfig engine_config(const FrameShape& shape, const ReceiverOptions& options)
{
    EngineConfig config = prefix_config(shape.preamble.fft_len, shape.preamble.cp_len,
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

Demand demand_of(const Burst& burst, const ReceiverOptions& options)
{
    const std::optional<CodeRate>& rate = burst.header.code_rate;
    const double bits = burst.layouts.back()->constellation().bits();
    return {burst.header_snr, rate ? bits * rate->inputs / (rate->inputs + 1) : bits,
            burst.samples.size(), is_engine(options.method) ? options.max_iterations : 1};
}

class HeaderDecoder final : public Decoder
{
public:
    explicit HeaderDecoder(FrameFormat& format) : d_format(format) {}

    /// The lowest of any format's, so that none is given up early.
    double rate() const override { return 0.15; }

    Verdict decode(std::span<const float> llrs) override
    {
        header = d_format.decode_header(llrs);
        return {header ? 0 : 1};
    }

    std::optional<FrameHeader> header;

private:
    FrameFormat& d_format;
};

class PayloadDecoder final : public Decoder
{
public:
    PayloadDecoder(FrameFormat& format, const Engine& engine, Burst& burst,
                   std::vector<uint8_t>& block)
        : d_format(format), d_engine(engine), d_burst(burst), d_block(block)
    {
    }

    double rate() const override
    {
        return 8.0 * static_cast<double>(d_burst.header.block_bytes) /
               static_cast<double>(d_engine.received().shape().first_bits.back());
    }

    Verdict decode(std::span<const float> llrs) override
    {
        d_format.decode_payload(d_burst.header, llrs, d_block);
        if (passes_crc32(d_block))
            return {};
        if (!d_equalised.empty())
            return {1};
        append_equalised(d_engine, d_equalised);
        const char* const other_format = d_format.other_format(d_burst.header, d_equalised);
        if (other_format != nullptr)
            d_burst.frame.status = other_format;
        return {1, other_format != nullptr};
    }

    void feed_back(std::span<const float> llrs, std::vector<float>& extrinsic) override
    {
        d_format.feed_back(llrs, extrinsic);
    }

private:
    FrameFormat& d_format;
    const Engine& d_engine;
    Burst& d_burst;
    std::vector<uint8_t>& d_block;
    std::vector<cf32> d_equalised; ///< of the first pass that failed
};

} // namespace

BurstDecoder::BurstDecoder(std::unique_ptr<FrameFormat> format, const ReceiverOptions& options)
    : d_format(std::move(format)), d_options(options),
      d_reader(shape().preamble.fft_len, shape().preamble.cp_len),
      d_engine(engine_config(shape(), options)), d_meter(d_engine.config())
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
    require(options.antennas == 1, options.method, " takes one antenna, not ", options.antennas,
            ": the papers' methods all do. Use auto");
    // A method that cannot work on these frames says so now.
    const Grid grid = grid_of(std::span(shape().head).subspan(shape().unsettled_symbols),
                              shape().preamble.cp_len);
    make_method(options.method, grid, ChannelPrior{{0, 1}, {0.5, 0.5}, 0.025, 0.01}, {});
}

int BurstDecoder::samples_needed(int symbols) const
{
    return symbols * shape().preamble.symbol_len() - shape().preamble.cp_len +
           d_reader.slack(symbols);
}

Run BurstDecoder::read_cells(const cf32* samples, size_t stride, const Burst& burst)
{
    const auto symbols = static_cast<int>(burst.layouts.size());
    d_reader.read(samples, symbols, burst.impairments, d_cells);
    for (int a = 1; a < d_options.antennas; ++a) {
        Impairments impairments = burst.impairments;
        impairments.dc_offset = burst.dc_offsets[a];
        d_reader.read(samples + a * stride, symbols, impairments, d_antenna_cells);
        d_cells.insert(d_cells.end(), d_antenna_cells.begin(), d_antenna_cells.end());
    }
    return {burst.layouts, d_cells, d_options.antennas};
}

bool BurstDecoder::read_header(const cf32* samples, Burst& burst, size_t stride)
{
    const InStage stage(Stage::decode);
    burst.layouts.assign(shape().head.begin() + shape().unsettled_symbols, shape().head.end());
    HeaderDecoder decoder(*d_format);
    LinkState none;
    receive(d_engine, {read_cells(samples, stride, burst), header_effort}, decoder, none);
    const std::optional<FrameHeader>& header = decoder.header;
    if (!header)
        return false;
    burst.header = *header;
    burst.header_snr = snr_of_noise_share(d_engine.statistics().least_noise());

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
    frame.code = burst.header.code_rate ? to_string(burst.header.code) : "none";
    frame.code_rate = burst.header.code_rate ? burst.header.code_rate->name() : "1";
    frame.sequence = burst.header.sequence;
    frame.status = burst.is_cut_off ? "truncated" : "bad_crc";
    if (burst.samples.empty())
        return;
    const PassBudget budget(d_options.pacer.get(), demand_of(burst, d_options));
    if (budget.is_shed()) {
        frame.status = "shed";
        frame.snr_db = 10 * std::log10(burst.header_snr);
        return;
    }

    const auto symbols = static_cast<int>(burst.layouts.size());
    Impairments& impairments = burst.impairments;
    impairments.clock_offset =
        d_reader.measure_clock_offset(burst.samples.data(), symbols, impairments.dc_offset);
    const Run run =
        read_cells(burst.samples.data(), burst.samples.size() / d_options.antennas, burst);
    const int passes = budget.passes();
    d_format->begin_payload(burst.header);
    PayloadDecoder decoder(*d_format, d_engine, burst, d_block);
    const Outcome outcome =
        is_engine(d_options.method)
            ? receive(d_engine, {run, {std::max(passes, usual_most_passes) / 3, passes}}, decoder,
                      burst.link)
            : run_other_method(run, burst);
    budget.settle(outcome);
    frame.ok = outcome.passed;
    frame.iterations = outcome.passes;
    if (frame.ok)
        frame.status = "ok";
    frame.checksum = sent_crc32(d_block);
    frame.payload.assign(d_block.begin(), d_block.end() - crc32_bytes);
    if (d_options.keep_view)
        keep_view(frame.view);
    describe(burst, d_meter.measure(d_engine));
}

/// The papers' methods need the channel's statistics, which the engine learns for them.
Outcome BurstDecoder::run_other_method(const Run& run, const Burst& burst)
{
    constexpr int learning_passes = 4;
    receive(d_engine, {run, {learning_passes, learning_passes}});
    d_detection.response.clear();
    append_response(d_engine, d_detection.response);
    d_detection.report = report(d_engine);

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
    d_format->decode_payload(burst.header, d_detection.llrs, d_block);
    return {passes_crc32(d_block), static_cast<int>(std::ceil(d_detection.report.iterations))};
}

void BurstDecoder::describe(Burst& burst, const ChannelReport& report) const
{
    Frame& frame = burst.frame;
    const Preamble& preamble = shape().preamble;
    const float amplitude = burst.layouts.back()->constellation().amplitude();
    describe_channel(report, amplitude * amplitude, d_options.sample_rate, preamble.symbol_len(),
                     frame);
    frame.cfo_hz += burst.impairments.carrier_offset * d_options.sample_rate;
    frame.clock_offset_ppm = 1e6 * burst.impairments.clock_offset;
    if (frame.ok)
        burst.link.spread = report.doppler_spread;
}

void BurstDecoder::keep_view(FrameView& view) const
{
    view = {shape().preamble.fft_len, shape().preamble.cp_len, {}, {}};
    if (is_engine(d_options.method)) {
        append_equalised(d_engine, view.equalised);
        append_response(d_engine, view.response);
    } else {
        view.equalised = d_detection.equalised;
        view.response = d_detection.response;
    }
}

} // namespace gr::fastfade
