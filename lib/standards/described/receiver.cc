// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/described/receiver.h"

#include "frontend/cells/synchroniser.h"
#include "frontend/clean/cleaned_receiver.h"
#include "receiver/paced_receiver.h"
#include "standards/described/frame_detector.h"

#include <climits>

namespace gr::fastfade {
namespace {

class CellCollector final : public CellSink
{
public:
    void add(Frame frame, const Placement& placement, std::span<const cf32> cells,
             std::vector<Frame>& frames) override
    {
        d_followed = placement.continues ? std::min(d_followed, INT_MAX - 1) + 1 : 0;
        frame.sequence = d_followed;
        frame.symbols.assign(cells.begin(), cells.end());
        frames.push_back(std::move(frame));
    }

private:
    int d_followed = 0;
};

class DescribedReceiver : public FrameReceiver
{
public:
    template <typename MakeSink>
    DescribedReceiver(Description description, double sample_rate, int antennas, MakeSink make_sink)
        : d_plan(std::move(description)), d_sample_rate(sample_rate), d_antennas(antennas),
          d_synchroniser(d_plan, antennas), d_sink(make_sink(d_plan))
    {
    }

    std::vector<Frame> push(std::span<const cf32> samples) override
    {
        const size_t count = samples.size() / d_antennas;
        std::vector<Frame> frames;
        d_counters.samples += count;
        if (count > 0) {
            d_synchroniser.append(samples.data(), count, count);
            receive_found(frames);
        }
        return counted(std::move(frames));
    }

    std::vector<Frame> flush() override
    {
        std::vector<Frame> frames;
        d_synchroniser.close();
        receive_found(frames);
        d_sink->flush(frames);
        d_synchroniser.restart();
        d_origin = d_counters.samples;
        return counted(std::move(frames));
    }

    ReceiverCounters counters() const override { return d_counters; }
    int antennas() const override { return static_cast<int>(d_antennas); }

    SignalTraits traits() const
    {
        std::vector<const SymbolLayout*> rows;
        for (const SymbolLayout& layout : d_plan.description().symbols)
            rows.push_back(&layout);
        const bool carries_packets = !d_plan.description().crc.empty();
        return traits_of(rows, d_plan.usual_cp_len(), d_plan.most_offset(), carries_packets);
    }

private:
    void receive_found(std::vector<Frame>& frames)
    {
        while (const std::optional<Placement> placement = d_synchroniser.next()) {
            d_synchroniser.read(*placement, d_synchroniser.rows_received(*placement), d_cells);
            Frame frame;
            frame.sample =
                d_origin + std::max(std::llrint(placement->start + placement->first_delay), 0LL);
            frame.sample_count = d_plan.frame_len();
            frame.cfo_hz = placement->carrier_offset * d_sample_rate;
            frame.clock_offset_ppm = 1e6 * placement->clock_offset;
            d_sink->add(std::move(frame), *placement, d_cells, frames);
        }
        if (!d_synchroniser.is_following())
            d_sink->flush(frames);
    }

    /// A described frame has no header, and nothing that passes for its start but fails later.
    std::vector<Frame> counted(std::vector<Frame> frames)
    {
        d_counters.preambles += frames.size();
        d_counters.headers += frames.size();
        d_counters.good_frames += std::ranges::count_if(frames, &Frame::ok);
        return frames;
    }

    FramePlan d_plan;
    double d_sample_rate;
    size_t d_antennas;
    Synchroniser d_synchroniser;
    std::unique_ptr<CellSink> d_sink;
    ReceiverCounters d_counters;
    uint64_t d_origin = 0; ///< the sample at the synchroniser's position 0
    std::vector<cf32> d_cells;
};

template <typename MakeSink>
std::unique_ptr<FrameReceiver> make_cleaned(Description description, double sample_rate,
                                            int antennas, MakeSink make_sink)
{
    auto receiver = std::make_unique<DescribedReceiver>(std::move(description), sample_rate,
                                                        antennas, make_sink);
    const SignalTraits traits = receiver->traits();
    return cleaned(std::move(receiver), traits, sample_rate);
}

} // namespace

std::unique_ptr<FrameReceiver> make_receiver(Description description,
                                             const ReceiverOptions& options, FrameDecoder decoder)
{
    ReceiverOptions complete = options;
    const double own_rate = waveform_info(description).sample_rate;
    if (complete.sample_rate == 0)
        complete.sample_rate = own_rate;
    complete.validate();
    return make_paced(complete, [&](const ReceiverOptions& paced) {
        return make_cleaned(
            std::move(description), paced.sample_rate, paced.antennas, [&](const FramePlan& plan) {
                return std::make_unique<FrameDetector>(plan, paced, std::move(decoder));
            });
    });
}

std::unique_ptr<FrameReceiver> make_cell_receiver(Description description, int antennas)
{
    const double rate = description.sample_rate;
    return make_cleaned(std::move(description), rate, antennas, [](const FramePlan& /*plan*/) {
        return std::make_unique<CellCollector>();
    });
}

} // namespace gr::fastfade
