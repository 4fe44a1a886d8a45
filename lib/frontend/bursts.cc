// SPDX-License-Identifier: GPL-3.0-or-later
// The front end's mode for bursts: each is found by itself, and read from the samples on demand.
#include "dsp/stage_clock.h"
#include "frontend/find/frame_search.h"
#include "frontend/find/preamble_finder.h"
#include "frontend/front_end.h"

#include <deque>

namespace gr::fastfade {
namespace {

class BurstFrontEnd : public FrontEnd
{
public:
    void read(int64_t first, int64_t end, CellRun& run) final
    {
        const InStage stage(Stage::transform);
        aim(static_cast<int>(first), static_cast<int>(end), run);
        run.plan = &d_plan;
        run.first_row = first;
        run.rows = std::max<int>(
            received_rows(d_plan, d_placement, static_cast<int>(end)).second - first, 0);
        run.antennas = d_streams.antennas();
        run.moved = d_placement.moved;
        run.cells.resize((end - first) * d_plan.fft_len() * run.antennas);
        cf32* cells = run.cells.data();
        for (int antenna = 0; antenna < run.antennas; ++antenna)
            for (auto row = static_cast<int>(first); row < end; ++row, cells += d_plan.fft_len())
                d_reader.read(row, antenna, cells);
    }

protected:
    BurstFrontEnd(const Signal& signal, const ReceiverOptions& options,
                  const SampleHistory& history)
        : FrontEnd(options.antennas, history), d_plan(signal.plan(signal.modes.front())),
          d_reader(d_plan, d_streams)
    {
    }

    /// Aims the reader at those rows, and tells the run where they lie.
    virtual void aim(int first, int end, CellRun& run) = 0;

    FramePlan d_plan;
    CellReader d_reader;
    Placement d_placement; ///< of the lock
};

/// The search goes on inside every frame, so one that is damaged or overrun hides no other.
class ByPreamble final : public BurstFrontEnd
{
public:
    ByPreamble(const Signal& signal, const ReceiverOptions& options)
        : BurstFrontEnd(signal, options, PreambleFinder::make_history(*signal.preamble)),
          d_finder(*signal.preamble, d_plan.layouts())
    {
    }

    std::optional<Lock> find() override
    {
        const std::optional<Placement> found = d_finder.next(d_streams);
        d_is_locked = found.has_value();
        if (!found)
            return std::nullopt;
        d_placement = *found;
        return Lock{d_plan, 0, d_placement.start};
    }

    std::optional<int64_t> rows_until(int64_t end) override
    {
        const auto rows = static_cast<int>(end);
        const int cable_reach =
            std::ranges::max(d_placement.cables, {}, &CableDelay::undo_reach).undo_reach();
        if (!d_streams.reaches(end_of(rows) + most_prefix_drift(d_plan, rows) + cable_reach))
            return std::nullopt;
        return received_rows(d_plan, d_placement, rows).second;
    }

    void leave(int proven_rows) override
    {
        d_is_locked = false;
        if (proven_rows > 0)
            d_finder.take(end_of(proven_rows) + std::lrint(d_placement.first_delay));
    }

private:
    int64_t end_of(int rows) const { return d_placement.start.nearest() + d_plan.row_start(rows); }

    void aim(int first, int end, CellRun& run) override
    {
        const Histories received = d_streams.received();
        const int64_t start = d_placement.start.nearest();
        Placement placement = d_placement;
        d_reader.aim(placement, received, start, end_of(end));
        if (most_prefix_drift(d_plan, end - first) > 0 && end_of(end) <= received.front().end()) {
            placement.clock_offset =
                prefix_drift(d_plan, received.front().at(start + d_plan.window_start(first)),
                             end - first, d_reader.dc_offset(0));
            d_reader.aim(placement, received, start, end_of(end));
        }
        run.frames.assign(1, placement);
        run.paths.reset();
    }

    int64_t needed() const override
    {
        const int64_t search = d_finder.position();
        return d_is_locked ? std::min(search, d_placement.start.nearest() - d_plan.symbol_len())
                           : search - 2 * d_plan.symbol_len();
    }
    int64_t padding() const override { return 2 * int64_t{d_finder.lookahead()}; }
    void start_stream() override
    {
        d_finder.restart();
        d_is_locked = false;
    }

    PreambleFinder d_finder;
    bool d_is_locked = false;
};

class ByKnownCells final : public BurstFrontEnd
{
public:
    ByKnownCells(const Signal& signal, const ReceiverOptions& options)
        : BurstFrontEnd(signal, options, plain_history()), d_meter(d_plan, d_streams),
          d_search(d_meter)
    {
    }

    std::optional<Lock> find() override
    {
        for (;; d_found.pop_front()) {
            if (d_found.empty())
                std::ranges::copy(d_search.next(), std::back_inserter(d_found));
            if (d_found.empty())
                return std::nullopt;
            d_placement = d_found.front().placement();
            const auto [first, end] = received_rows(d_plan, d_placement, d_plan.rows());
            if (first == 0 && end > 0) {
                d_placement.cables = d_meter.cables(d_placement);
                return Lock{d_plan, 0, d_placement.start};
            }
        }
    }

    /// The search has seen all of the frame that there is.
    std::optional<int64_t> rows_until(int64_t end) override
    {
        return std::min<int64_t>(end, received_rows(d_plan, d_placement, d_plan.rows()).second);
    }

    void leave(int /*proven_rows*/) override { d_found.pop_front(); }

private:
    void aim(int /*first*/, int /*end*/, CellRun& run) override
    {
        d_reader.aim(d_placement, d_streams.received());
        run.frames.assign(1, d_placement);
        run.paths = d_found.front().paths;
        run.delay_meter = &d_meter.known.delay_meter();
    }

    int64_t needed() const override
    {
        return d_search.position() - d_reader.reach_back() - 2 * d_plan.symbol_len();
    }
    void start_stream() override
    {
        d_search.seek(0);
        d_found.clear();
    }

    FrameMeter d_meter;
    FrameSearch d_search;
    std::deque<Alignment> d_found; ///< the lock, and those after it
};

} // namespace

std::unique_ptr<FrontEnd> make_burst_front_end(const Signal& signal, const ReceiverOptions& options)
{
    if (signal.preamble)
        return std::make_unique<ByPreamble>(signal, options);
    return std::make_unique<ByKnownCells>(signal, options);
}

} // namespace gr::fastfade
