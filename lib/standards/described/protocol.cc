// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/described/protocol.h"

#include "dsp/require.h"
#include "receiver/frame_report.h"
#include "receiver/pipeline.h"
#include "receiver/run_worker.h"
#include "standards/described/frame_joiner.h"
#include "standards/described/run_cutter.h"

#include <climits>
#include <set>

namespace gr::fastfade {
namespace {

Signal signal_of(const FramePlan& plan)
{
    const bool carries_packets = !plan.description().crc.empty();
    return Signal::of(
        plan, traits_of(plan.layouts(), plan.usual_cp_len(), plan.most_offset(), carries_packets));
}

std::string modulation_of(const FramePlan& plan)
{
    std::set<Modulation> modulations;
    for (const SymbolLayout& layout : plan.description().symbols)
        for (const int column : layout.data_columns())
            modulations.insert(layout.constellation_at(column).modulation());
    if (modulations.empty())
        return "";
    return modulations.size() == 1 ? to_string(*modulations.begin()) : "mixed";
}

/// The first row of a lock's first whole frame.
int64_t first_whole(const FrontEnd::Lock& lock)
{
    return lock.first_row > 0 ? lock.plan.rows() : 0;
}

/// A described frame has no header, and nothing that passes for its start but fails later.
void count_frames(size_t count, Pipeline& pipeline)
{
    pipeline.tally().preambles += count;
    pipeline.tally().headers += count;
}

class DescribedProtocol final : public Protocol
{
public:
    /// \param make_code none for plain bits
    DescribedProtocol(Description description, FrameCodeFactory make_code, bool is_sequential)
        : d_plan(std::move(description)), d_make_code(std::move(make_code)),
          d_is_sequential(is_sequential), d_modulation(modulation_of(d_plan)),
          d_cutter(d_plan, !d_make_code), d_joiner(d_plan)
    {
    }

    Signal signal() const override { return signal_of(d_plan); }
    std::unique_ptr<RunDecoder> make_decoder() const override
    {
        return d_make_code ? make_frames_decoder(d_make_code) : make_bits_decoder();
    }
    bool is_sequential() const override { return d_is_sequential; }
    bool may_be_idle() const override { return true; }

    void begin(const FrontEnd::Lock& lock, Pipeline& /*pipeline*/) override
    {
        d_first_row = lock.first_row;
        d_cut = d_cutter.at(first_whole(lock));
        d_is_first = true;
    }

    std::optional<Rows> wanted() const override
    {
        if (!d_cut)
            return std::nullopt;
        const int64_t end = d_cut->end + d_cut->trail;
        return Rows{std::max(d_cut->first - d_cut->lead, d_first_row),
                    d_plan.is_continuous() ? end : std::min<int64_t>(end, d_plan.rows())};
    }

    void take(std::unique_ptr<Job> job, Pipeline& pipeline) override
    {
        const int64_t end = job->run.first_row + job->run.rows;
        const bool is_last =
            end < wanted()->end || (!d_plan.is_continuous() && d_cut->end >= d_plan.rows());
        // What the lock has beyond a last run is too little for one of its own.
        const int64_t own_end = is_last ? end : d_cut->end;
        job->lead = static_cast<int>(d_cut->first - job->run.first_row);
        job->trail = static_cast<int>(end - own_end);
        d_cut = d_cutter.at(own_end);
        if (is_last || (!d_plan.is_continuous() && d_cut->first >= d_plan.rows()))
            d_cut.reset();
        if (job->lead >= job->own_end())
            return pipeline.finish(std::move(job));

        job->facts = std::exchange(d_is_first, false);
        const std::vector<FramePart> parts = frame_parts(*job);
        count_frames(
            std::ranges::count_if(
                parts, [&](FramePart part) { return part.first_in_frame == d_cutter.at(0).first; }),
            pipeline);
        pipeline.submit(std::move(job));
    }

    void deliver(Job& job, std::vector<Frame>& frames) override
    {
        const size_t first = frames.size();
        if (d_make_code) {
            std::ranges::move(job.frames, std::back_inserter(frames));
        } else {
            if (std::any_cast<bool>(job.facts))
                begin_lock(job, frames);
            for (auto frame = job.frames.begin(); const FramePart part : frame_parts(job))
                d_joiner.add(std::move(*frame++), part, frames);
            d_last_end = job.run.start_of(job.own_end());
            d_last_row = job.run.locate(job.own_end()).second;
        }
        name_modulation(std::span(frames).subspan(first));
    }

    void end_stream(std::vector<Frame>& frames) override
    {
        const size_t first = frames.size();
        d_joiner.close(frames);
        name_modulation(std::span(frames).subspan(first));
        d_last_end.reset();
    }

private:
    void name_modulation(std::span<Frame> frames) const
    {
        for (Frame& frame : frames)
            frame.modulation = d_modulation;
    }

    /// Where a continuous signal comes back with the timing that it had, the frames of the dropout
    /// keep their places among the bits.
    void begin_lock(const Job& job, std::vector<Frame>& frames)
    {
        constexpr double most_missing = 1000; // frames: a longer silence is no dropout
        d_joiner.close(frames);
        if (!d_plan.is_continuous() || !d_last_end)
            return;
        const auto [placement, row] = job.run.locate(job.lead);
        const double period = placement.elapsed(d_plan.frame_len());
        const SampleTime from =
            *d_last_end +
            placement.elapsed(d_plan.row_start(d_plan.wrap(-d_last_row) + d_last_row) -
                              d_plan.row_start(d_last_row));
        const double gap =
            job.run.start_of(job.lead) - from - placement.elapsed(d_plan.row_start(row));
        const double count = std::round(gap / period);
        if (count > most_missing || std::abs(gap - count * period) > d_plan.symbol_len() / 4.0)
            return;
        for (int i = 0; i < count; ++i)
            frames.push_back(d_joiner.missing((from + i * gap / count).nearest()));
    }

    FramePlan d_plan;
    FrameCodeFactory d_make_code;
    bool d_is_sequential;
    std::string d_modulation;

    RunCutter d_cutter;
    int64_t d_first_row = 0;
    std::optional<RunCutter::Cut> d_cut; ///< the next
    bool d_is_first = false;             ///< whether that is the first of its lock

    FrameJoiner d_joiner;
    std::optional<SampleTime> d_last_end; ///< of the rows that have been delivered
    int d_last_row = 0;                   ///< the one that begins there
};

/// Hands on each frame's cells as they are.
class CellProtocol final : public Protocol
{
public:
    explicit CellProtocol(Description description) : d_plan(std::move(description)) {}

    Signal signal() const override { return signal_of(d_plan); }
    std::unique_ptr<RunDecoder> make_decoder() const override { return nullptr; }

    void begin(const FrontEnd::Lock& lock, Pipeline& /*pipeline*/) override
    {
        d_next = first_whole(lock);
        d_count = 0;
    }

    std::optional<Rows> wanted() const override
    {
        if (d_count > 0 && !d_plan.is_continuous())
            return std::nullopt;
        return Rows{d_next, d_next + d_plan.rows()};
    }

    void take(std::unique_ptr<Job> job, Pipeline& pipeline) override
    {
        const CellRun& run = job->run;
        Frame& frame = job->frames.emplace_back(
            placed_frame(run, 0, d_plan.rows(), d_plan.description().sample_rate));
        frame.sequence = static_cast<int>(std::min<int64_t>(d_count++, INT_MAX));
        for (int antenna = 0; antenna < run.antennas; ++antenna)
            std::copy_n(&run.cells[antenna * run.antenna_stride()], run.rows * d_plan.fft_len(),
                        std::back_inserter(frame.symbols));
        d_next += d_plan.rows();
        count_frames(1, pipeline);
        pipeline.finish(std::move(job));
    }

    void deliver(Job& job, std::vector<Frame>& frames) override
    {
        frames.push_back(std::move(job.frames.front()));
    }

private:
    FramePlan d_plan;
    int64_t d_next = 0;
    int64_t d_count = 0;
};

std::unique_ptr<FrameReceiver> make_described(Description description, ReceiverOptions options,
                                              FrameCodeFactory make_code, bool is_sequential)
{
    const double own_rate = waveform_info(description).sample_rate;
    if (options.sample_rate == 0)
        options.sample_rate = own_rate;
    options.validate();
    require(is_engine(options.method),
            "method must be auto or one-tap for a described waveform, not '", options.method, "'");
    return make_pipeline(std::make_unique<DescribedProtocol>(std::move(description),
                                                             std::move(make_code), is_sequential),
                         options);
}

} // namespace

std::unique_ptr<FrameReceiver> make_receiver(Description description,
                                             const ReceiverOptions& options, FrameDecoder decoder)
{
    FrameCodeFactory make_code;
    const bool is_users = decoder != nullptr;
    if (is_users) // which may keep count, and so is shared
        make_code = [shared = std::make_shared<FrameDecoder>(std::move(decoder))] {
            return make_users_code(
                [shared](std::span<const float> llrs) { return (*shared)(llrs); });
        };
    else if (!description.crc.empty())
        make_code = [description] { return make_packet_code(description); };
    return make_described(std::move(description), options, std::move(make_code), is_users);
}

std::unique_ptr<FrameReceiver> make_staged_receiver(Description description,
                                                    const ReceiverOptions& options,
                                                    FrameCodeFactory make_code)
{
    for (SymbolLayout& layout : description.symbols)
        layout = with_data(layout, {});
    return make_described(std::move(description), options, std::move(make_code), true);
}

std::unique_ptr<FrameReceiver> make_cell_receiver(Description description, int antennas)
{
    const ReceiverOptions options{.sample_rate = description.sample_rate, .antennas = antennas};
    return make_pipeline(std::make_unique<CellProtocol>(std::move(description)), options);
}

SymbolLayout with_data(const SymbolLayout& layout, const std::vector<DataCarriers>& data)
{
    const int centre = layout.fft_len() / 2;
    std::vector<bool> is_taken(layout.fft_len());
    for (const DataCarriers& group : data)
        for (const int carrier : group.carriers)
            is_taken.at(carrier + centre) = true;
    std::vector<int> opaque;
    for (int column = layout.begin_column(); column < layout.end_column(); ++column)
        if (layout.unknown_power()[column] > 0 && !is_taken[column])
            opaque.push_back(column - centre);

    std::vector<int> pilots;
    std::array<std::vector<cf32>, max_ports> values;
    for (const int column : layout.pilot_columns()) {
        pilots.push_back(column - centre);
        for (int port = 0; port < layout.ports(); ++port)
            values.at(port).push_back(layout.known(port)[column]);
    }
    const SymbolLayout first(layout.fft_len(), data, pilots, values[0], opaque);
    return layout.ports() > 1 ? first.with_second_port(values[1], layout.diversity()) : first;
}

} // namespace gr::fastfade
