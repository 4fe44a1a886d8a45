// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/burst/burst_protocol.h"

#include "engine/report.h"
#include "fec/crc.h"
#include "fec/error_rate.h"
#include "policy/pacer.h"
#include "receiver/frame_report.h"
#include "receiver/paper_pass.h"
#include "receiver/pipeline.h"
#include "receiver/run_worker.h"

namespace gr::fastfade {
namespace {

/// What a frame's header has told of it.
struct BurstFacts {
    FrameHeader header;
    std::vector<SymbolLayout> known_header; ///< what the header's layouts point to
    bool is_cut_off = false;
};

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

void describe_coding(const FrameHeader& header, Frame& frame)
{
    frame.modulation = to_string(header.modulation);
    frame.code = header.code_rate ? to_string(header.code) : "none";
    frame.code_rate = header.code_rate ? header.code_rate->name() : "1";
    frame.sequence = header.sequence;
}

class PayloadDecoder final : public RunDecoder
{
public:
    explicit PayloadDecoder(std::unique_ptr<FrameFormat> format) : d_format(std::move(format)) {}

    Needs begin(Job& job, const Engine& engine) override
    {
        d_engine = &engine;
        d_facts = std::any_cast<BurstFacts>(&job.facts);
        d_bits = 0;
        for (const SymbolLayout* layout : job.layouts)
            d_bits += layout->bit_count();
        d_other_format = nullptr;
        d_equalised.clear();
        d_format->begin_payload(d_facts->header);
        return {.effort = {10, 30}};
    }

    double rate() const override
    {
        return 8.0 * static_cast<double>(d_facts->header.block_bytes) / static_cast<double>(d_bits);
    }

    Verdict decode(std::span<const float> llrs) override
    {
        d_llrs = llrs;
        d_format->decode_payload(d_facts->header, llrs, d_block);
        if (passes_crc32(d_block))
            return {};
        if (d_equalised.empty()) {
            append_equalised(*d_engine, d_equalised);
            d_other_format = d_format->other_format(d_facts->header, d_equalised);
        }
        return {1, d_other_format != nullptr};
    }

    void feed_back(std::span<const float> llrs, std::vector<float>& extrinsic) override
    {
        d_format->feed_back(llrs, extrinsic);
    }

    void finish(Job& job, RunReport& report) override
    {
        Frame& frame = job.frames.emplace_back(
            report.frame(-static_cast<int>(job.run.first_row), job.own_end()));
        describe_coding(d_facts->header, frame);
        if (report.is_shed())
            return;
        frame.ok = report.outcome().passed;
        frame.status = frame.ok                    ? "ok"
                       : d_other_format != nullptr ? d_other_format
                       : d_facts->is_cut_off       ? "truncated"
                                                   : "bad_crc";
        frame.error_rate = expected_error_rate(d_llrs);
        frame.checksum = sent_crc32(d_block);
        frame.payload.assign(d_block.begin(), d_block.end() - crc32_bytes);
        report.add_view(0, job.own_end(), frame.view, true);
    }

private:
    std::unique_ptr<FrameFormat> d_format;
    const Engine* d_engine = nullptr;
    const BurstFacts* d_facts = nullptr;
    size_t d_bits = 0;
    std::span<const float> d_llrs; ///< the last
    std::vector<uint8_t> d_block;
    std::vector<cf32> d_equalised; ///< of the first pass that failed
    const char* d_other_format = nullptr;
};

/// A frame is two runs: its head, and then all of it.
class BurstProtocol final : public Protocol
{
public:
    BurstProtocol(const FormatFactory& make_format, double sample_rate)
        : d_make_format(make_format), d_format(make_format()), d_shape(d_format->shape()),
          d_sample_rate(sample_rate)
    {
    }

    Signal signal() const override
    {
        constexpr size_t usual_block_bytes = 400;
        const Preamble& preamble = d_shape.preamble;
        const auto rows_of = [&](size_t block_bytes) {
            std::vector<const SymbolLayout*> rows = d_shape.head;
            d_format->payload_layouts(d_format->make_header(block_bytes, {}, 0), rows);
            return rows;
        };
        SignalTraits traits =
            traits_of(rows_of(std::min(usual_block_bytes, d_shape.max_payload_bytes)),
                      preamble.cp_len, preamble.most_offset, d_shape.is_scrambled);
        traits.preamble_boost = boost_of(rows_of(crc32_bytes + 1));

        Description head;
        head.sample_rate = 1;
        for (const SymbolLayout* layout : d_shape.head)
            head.symbols.push_back(*layout);
        head.cp_lens.assign(head.symbols.size(), preamble.cp_len);
        FramePlan plan(std::move(head));
        plan.widen_band(d_shape.begin_column, d_shape.end_column);
        Signal signal = Signal::of(plan, traits);
        signal.preamble = preamble;
        return signal;
    }

    std::unique_ptr<RunDecoder> make_decoder() const override
    {
        return std::make_unique<PayloadDecoder>(d_make_format());
    }

    /// Those that go through the engine, up to the end of the header.
    std::span<const SymbolLayout* const> head() const
    {
        return std::span(d_shape.head).subspan(d_shape.unsettled_symbols);
    }

    void begin(const FrontEnd::Lock& /*lock*/, Pipeline& pipeline) override
    {
        ++pipeline.tally().preambles;
        d_layouts.assign(head().begin(), head().end());
        d_step = Step::header;
    }

    std::optional<Rows> wanted() const override
    {
        if (d_step != Step::header && d_step != Step::payload)
            return std::nullopt;
        return Rows{d_shape.unsettled_symbols, rows()};
    }

    void take(std::unique_ptr<Job> job, Pipeline& pipeline) override
    {
        job->layouts = d_layouts;
        if (d_step == Step::header) {
            d_step = read_header(*job, pipeline) ? Step::payload : Step::refused;
            return pipeline.finish(std::move(job));
        }
        d_step = Step::done;
        const auto missing = std::ssize(d_layouts) - job->run.rows;
        if (missing > 1) { // with one symbol of zeros, it may decode all the same
            Frame& frame = job->frames.emplace_back(
                placed_frame(job->run, -d_shape.unsettled_symbols, job->own_end(), d_sample_rate));
            describe_coding(d_facts.header, frame);
            frame.status = "truncated";
            return pipeline.finish(std::move(job));
        }
        d_facts.is_cut_off = missing > 0;
        job->snr = d_header_snr;
        job->facts = std::move(d_facts);
        pipeline.submit(std::move(job));
    }

    int end(Pipeline& /*pipeline*/) override { return d_step == Step::done ? rows() : 0; }

    /// A header has few check bits, so the inside of a frame now and then passes for another. That
    /// is no error to report, if the outer frame was good or of a format that we recognise.
    void deliver(Job& job, std::vector<Frame>& frames) override
    {
        Frame& frame = job.frames.front();
        if (frame.status != "bad_crc" && frame.status != "truncated" && frame.status != "shed")
            d_explained_end = frame.sample + frame.sample_count;
        else if (frame.sample + d_shape.preamble.symbol_len() < d_explained_end)
            return;
        frames.push_back(std::move(frame));
    }

    void end_stream(std::vector<Frame>& /*frames*/) override { d_explained_end = 0; }

private:
    enum class Step : uint8_t { header, refused, payload, done };

    int rows() const { return d_shape.unsettled_symbols + static_cast<int>(d_layouts.size()); }

    bool read_header(Job& job, Pipeline& pipeline)
    {
        constexpr Effort effort{3, 18}; // a header is too short to gain from more passes
        HeaderDecoder decoder(*d_format);
        const Engine& engine = pipeline.receive_now(job, decoder, effort);
        if (!decoder.header)
            return false;
        ++pipeline.tally().headers;
        d_header_snr = snr_of_noise_share(engine.statistics().least_noise());
        d_facts = {*decoder.header, {}};

        // From here on, the header is as good as pilots.
        d_bits.clear();
        d_format->encode_header(d_facts.header, d_bits);
        d_facts.known_header.reserve(d_layouts.size());
        std::span<const uint8_t> bits = d_bits;
        for (const SymbolLayout*& layout : d_layouts) {
            if (const size_t count = layout->bit_count(); count > 0) {
                layout =
                    &d_facts.known_header.emplace_back(layout->with_data_known(bits.first(count)));
                bits = bits.subspan(count);
            }
        }
        d_format->payload_layouts(d_facts.header, d_layouts);
        return true;
    }

    FormatFactory d_make_format;
    std::unique_ptr<FrameFormat> d_format;
    const FrameShape& d_shape;
    double d_sample_rate;

    Step d_step = Step::done;
    std::vector<const SymbolLayout*> d_layouts; ///< as far as they are known
    BurstFacts d_facts;
    double d_header_snr = 0;
    std::vector<uint8_t> d_bits;
    uint64_t d_explained_end = 0; ///< of the last frame that was good or recognised
};

} // namespace

std::unique_ptr<FrameReceiver> make_burst_receiver(const FormatFactory& make_format,
                                                   const ReceiverOptions& options)
{
    auto protocol = std::make_unique<BurstProtocol>(make_format, options.sample_rate);
    if (!is_engine(options.method))
        require_paper_method(options.method, protocol->head(),
                             make_format()->shape().preamble.cp_len, options.antennas);
    return make_pipeline(std::move(protocol), options);
}

} // namespace gr::fastfade
