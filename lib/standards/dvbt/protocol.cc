// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/protocol.h"

#include "dsp/require.h"
#include "receiver/pipeline.h"
#include "receiver/run_worker.h"
#include "standards/dvbt/tps_reader.h"
#include "standards/dvbt/window_decoder.h"

#include <deque>
#include <map>

namespace gr::fastfade::dvbt {
namespace {

/// To the front end a frame is one cycle of the scattered pilots. They tell nothing of the coding.
FramePlan plan_of(SymbolMode size)
{
    const Mode mode{size.fft_len, size.cp_len};
    Description description;
    description.sample_rate = mode.fft_len; // so that a hertz is a carrier
    description.symbols = make_layouts(mode, Modulation::qpsk);
    description.cp_lens.assign(pilot_phases, mode.cp_len);
    description.continuous = true;
    description.max_offset_hz = mode.first_column();
    return FramePlan(std::move(description));
}

/// Longer windows overlap less, and shorter ones waste less on a second pass.
int window_symbols(Mode mode)
{
    constexpr std::array lengths{48, 32, 20};
    return lengths.at(mode.fft_len / 4096);
}

/// The symbols beyond its own that a window needs to complete its last packet.
int tail_symbols(Mode mode, Coding coding)
{
    const int symbols = block_symbols(mode, coding);
    const int bits = symbols * symbol_bits(mode, coding);
    return (packet_span_bits + bits - 1) / bits * symbols;
}

/// The TPS is read from the equalised cells of one pass.
struct TpsPass final : Decoder {
    /// It has one bit on 17 carriers or more.
    double rate() const override { return 1.0 / 17; }
    Verdict decode(std::span<const float> /*llrs*/) override { return {}; }
};

/// Cuts the symbols into overlapping windows, and holds them until the TPS says what they carry.
class DvbtProtocol final : public Protocol
{
public:
    Signal signal() const override
    {
        // Its cells are scrambled and its pilots are many, so it is like noise in any mode. But a
        // transmitter may start with zeros in its outer interleaver, for up to 34,000 samples.
        Signal signal{.modes = {},
                      .plan = plan_of,
                      .is_continuous = true,
                      .traits = {.fft_len = 4096,
                                 .symbol_len = 4096,
                                 .longest_prefix = 2048,
                                 .has_separate_frames = false,
                                 .lowest = -occupied_bandwidth / 2,
                                 .highest = occupied_bandwidth / 2,
                                 .occupied = occupied_bandwidth,
                                 .startup_samples = 40000}};
        for (const int fft_len : {2048, 4096, 8192})
            for (const int fraction : {32, 16, 8, 4})
                signal.modes.push_back({fft_len, fft_len / fraction});
        return signal;
    }

    std::unique_ptr<RunDecoder> make_decoder() const override
    {
        return std::make_unique<WindowDecoder>();
    }

    void begin(const FrontEnd::Lock& lock, Pipeline& pipeline) override
    {
        ++pipeline.tally().preambles;
        const Mode mode{lock.plan.fft_len(), lock.plan.usual_cp_len()};
        if (std::exchange(d_mode, mode) != mode)
            d_signalling.reset();
        d_next = d_reading_from = lock.first_row;
        const bool follows =
            d_tps.start(mode, lock.first_row, lock.start + lock.first_row * mode.symbol_len());
        if (!follows)
            d_held.clear();
        // The in-depth interleaver needs the place in the frame, and the others only the pilots'.
        d_is_reading = !follows || !d_was_decoding || d_signalling->coding.in_depth;
        d_is_over = false;
    }

    std::optional<Rows> wanted() const override
    {
        if (d_is_over)
            return std::nullopt;
        return Rows{d_next, d_next + window_symbols(d_mode)};
    }

    void take(std::unique_ptr<Job> job, Pipeline& pipeline) override
    {
        constexpr int most_reading_symbols = 3 * frame_symbols;
        if (!d_is_reading && has_stopped_decoding(pipeline)) { // the coding may have changed
            d_is_reading = true;
            d_reading_from = d_next;
            d_tps.restart(d_next);
        }
        const int symbols = job->run.rows;
        const int64_t end = d_next + symbols;
        d_end_time = job->run.start_of(symbols);
        d_end = end;
        if (d_is_reading)
            read_tps(*job, pipeline);

        // Until the coding is known, a window has room for the longest tail, and ends on a block.
        const Coding coding = d_is_reading ? Coding{.in_depth = true} : d_signalling->coding;
        const int block = block_symbols(d_mode, coding);
        const bool is_last = symbols < window_symbols(d_mode);
        const int64_t own_end =
            is_last ? end : (end - tail_symbols(d_mode, coding)) / block * block;
        d_held.push_back({std::move(job), static_cast<int>(own_end - d_next), d_tps.origin()});
        d_next = own_end;
        if (!d_is_reading)
            decode_held(pipeline);
        d_is_over = is_last || (d_is_reading && d_next - d_reading_from >= most_reading_symbols);
    }

    int end(Pipeline& pipeline) override
    {
        if (d_signalling) // a lock too short for the TPS most likely has that of the one before
            decode_held(pipeline);
        pipeline.wait(0);
        d_was_decoding = d_signalling && !d_has_packets.empty() && d_has_packets.back();
        d_has_packets.clear();
        d_under_way = 0;
        d_tps.finish(d_end, d_end_time);
        return 0;
    }

    void deliver(Job& job, std::vector<Frame>& frames) override
    {
        d_has_packets.push_back(std::ranges::any_of(
            job.frames, [](const Frame& frame) { return frame.ok || frame.status == "shed"; }));
        --d_under_way;
        std::ranges::move(job.frames, std::back_inserter(frames));
    }

    void end_stream(std::vector<Frame>& /*frames*/) override
    {
        d_held.clear();
        d_tps = {};
        d_was_decoding = false;
    }

private:
    struct HeldWindow {
        std::unique_ptr<Job> job;
        int own_symbols;
        int64_t tps_origin; ///< in the indices of its own lock
    };

    /// It goes by windows that any number of threads have finished by now.
    bool has_stopped_decoding(Pipeline& pipeline)
    {
        constexpr size_t unheeded = 3; // so that four threads can work at once
        constexpr size_t barren = 2;
        pipeline.wait(unheeded);
        while (d_has_packets.size() + d_under_way > unheeded + barren)
            d_has_packets.pop_front();
        if (d_has_packets.size() + d_under_way < unheeded + barren ||
            std::any_of(d_has_packets.begin(), d_has_packets.begin() + barren, std::identity()))
            return false;
        pipeline.wait(0);
        if (d_has_packets.back())
            return false;
        d_has_packets.clear();
        return true;
    }

    void read_tps(Job& job, Pipeline& pipeline)
    {
        TpsPass pass;
        // A first pass may be rough only where a second is allowed.
        const SoftCells& cells = pipeline.receive_now(job, pass, {2, 2}).estimate().cells;
        const std::vector<int> carriers = tps_carriers(d_mode);
        std::vector<float> signs;
        for (auto row = static_cast<int>(d_tps.end() - d_next); row < job.run.rows; ++row)
            signs.push_back(tps_sign(d_mode, carriers, cells.equalised[row], cells.precision[row]));
        if (const std::optional<Signalling> signalling = d_tps.add(signs)) {
            d_signalling = signalling;
            d_signalling_origin = d_tps.origin();
            d_is_reading = false;
            ++pipeline.tally().headers;
        }
    }

    void decode_held(Pipeline& pipeline)
    {
        const Coding coding = d_signalling->coding;
        const int block = block_symbols(d_mode, coding);
        std::vector<SymbolLayout>& layouts = d_layouts[{d_mode.fft_len, coding.modulation}];
        if (layouts.empty())
            layouts = make_layouts(d_mode, coding.modulation);

        for (auto& [job, own_symbols, tps_origin] : std::exchange(d_held, {})) {
            const int64_t first = job->run.first_row;
            for (int row = 0; row < job->run.rows; ++row)
                job->layouts[row] = &layouts[(first + row) % pilot_phases];
            job->lead = static_cast<int>((block - first % block) % block);
            job->trail = static_cast<int>((first + job->run.rows) % block);
            if (job->own_end() - job->lead < tail_symbols(d_mode, coding))
                continue;
            // Only the in-depth interleaver's blocks are odd or even by more than their index.
            const int64_t even_frame =
                coding.in_depth ? d_signalling->even_frame - d_signalling_origin + tps_origin : 0;
            job->facts = Window{d_mode, coding, (first + job->lead - even_frame) / block % 2 != 0,
                                std::min(own_symbols, job->own_end()) - job->lead};
            ++d_under_way;
            pipeline.submit(std::move(job));
        }
    }

    Mode d_mode;
    std::map<std::pair<int, Modulation>, std::vector<SymbolLayout>> d_layouts;
    int64_t d_next = 0; ///< the first symbol of the next window
    int64_t d_end = 0;  ///< of the last one, and its place in the stream
    SampleTime d_end_time;
    bool d_is_over = false;

    TpsReader d_tps;
    bool d_is_reading = true;
    int64_t d_reading_from = 0;
    std::optional<Signalling> d_signalling; ///< the last that was read in this mode
    int64_t d_signalling_origin = 0;        ///< that of d_tps then
    /// Also of the locks before, where a radio loses samples so often that none holds the TPS.
    std::vector<HeldWindow> d_held;

    size_t d_under_way = 0;
    std::deque<bool> d_has_packets; ///< of the last windows that have been delivered
    bool d_was_decoding = false;    ///< when the last lock ended
};

} // namespace

std::unique_ptr<FrameReceiver> make_receiver(const ReceiverOptions& options)
{
    require(is_engine(options.method), "method must be auto or one-tap for dvbt, not '",
            options.method, "'");
    return make_pipeline(std::make_unique<DvbtProtocol>(), options);
}

} // namespace gr::fastfade::dvbt
