// SPDX-License-Identifier: GPL-3.0-or-later
// The front end's mode for a continuous signal: it is found once, and then followed.
#include "dsp/elementwise.h"
#include "frontend/find/frame_search.h"
#include "frontend/follow/frame_follower.h"
#include "frontend/front_end.h"

#include <utility>

namespace gr::fastfade {
namespace {

/// What finds and follows one of a signal's modes.
struct ModeParts {
    ModeParts(FramePlan frame_plan, const AntennaStreams& streams)
        : plan(std::move(frame_plan)), meter(plan, streams), search(meter), follower(meter)
    {
    }

    /// The signal may have begun so many frames before there was enough of it to find.
    int frames_back() const { return search.frames() + 3; }

    FramePlan plan;
    FrameMeter meter;
    FrameSearch search;
    FrameFollower follower;
};

class ContinuousFrontEnd final : public FrontEnd
{
public:
    ContinuousFrontEnd(const Signal& signal, const ReceiverOptions& options)
        : FrontEnd(options.antennas, plain_history()), d_signal(signal),
          d_parts(signal.modes.size())
    {
        ContinuousFrontEnd::start_stream();
    }

    std::optional<Lock> find() override
    {
        for (;; drop_frame()) {
            while (d_frames.empty())
                if (!(is_following() ? follow() : search()))
                    return std::nullopt;
            const FramePlan& plan = d_mode->plan;
            const Placement& placement = d_frames.front().placement;
            if (const auto [first, end] = received_rows(plan, placement, plan.rows());
                first < end) {
                d_dropped = 0;
                d_counted = 1;
                d_end_row = end;
                return Lock{plan, first, placement.start};
            }
        }
    }

    std::optional<int64_t> rows_until(int64_t end) override
    {
        const FramePlan& plan = d_mode->plan;
        while (d_end_row < end && !has_ended()) {
            if (d_counted < d_frames.size()) {
                const Placement& next = d_frames[d_counted++].placement;
                d_end_row += received_rows(plan, next, plan.rows()).second;
            } else if (!follow()) {
                return std::nullopt;
            }
        }
        return std::min(end, d_end_row);
    }

    void read(int64_t first, int64_t end, CellRun& run) override
    {
        const FramePlan& plan = d_mode->plan;
        for (; d_dropped < first / plan.rows(); ++d_dropped, --d_counted)
            drop_frame();
        run.plan = &plan;
        run.first_row = first;
        run.rows = static_cast<int>(std::min(end, d_end_row) - first);
        run.antennas = d_streams.antennas();
        run.frames.clear();
        const int first_row = static_cast<int>(first % plan.rows());
        const int frames = (first_row + run.rows - 1) / plan.rows() + 1;
        for (int frame = 0; frame < frames; ++frame)
            run.frames.push_back(d_frames[frame].placement);
        run.moved = run.frames[frames / 2].moved;
        run.paths = *d_frames[frames - 1].paths;
        run.paths->shift(-run.moved);
        run.delay_meter = &d_mode->meter.known.delay_meter();

        const size_t fft_len = plan.fft_len();
        run.cells.resize(fft_len * run.rows * run.antennas);
        cf32* cells = run.cells.data();
        for (int antenna = 0; antenna < run.antennas; ++antenna) {
            for (int row = first_row; row < first_row + run.rows; ++row, cells += fft_len) {
                const FollowedFrame& frame = d_frames[row / plan.rows()];
                copy_row(&frame.cells[(antenna * plan.rows() + row % plan.rows()) * fft_len],
                         frame.placement.moved - run.moved, cells);
            }
        }
    }

    void leave(int /*proven_rows*/) override
    {
        if (!has_ended()) {
            d_counted = d_frames.size();
            d_mode->follower.stop();
            seek_again();
        }
        for (; d_counted > 0; --d_counted)
            drop_frame();
    }

private:
    bool is_following() const { return d_mode != nullptr && d_mode->follower.is_locked(); }

    /// Whether the lock has no rows beyond those that have been counted.
    bool has_ended() const
    {
        if (d_end_row % d_mode->plan.rows() != 0)
            return true;
        return d_counted < d_frames.size() ? !d_frames[d_counted].continues : !is_following();
    }

    void drop_frame()
    {
        d_mode->follower.recycle(std::move(d_frames.front()));
        d_frames.pop_front();
    }

    /// The engine wants one window for all the rows of a run, and this one's was `late` for it.
    void copy_row(const cf32* row, double late, cf32* out) const
    {
        const int size = d_mode->plan.fft_len();
        if (late == 0) {
            std::memcpy(out, row, size * sizeof(cf32));
            return;
        }
        fill_phasor(late * std::floor(size / 2.0) / size, -late / size, out, size);
        elementwise().multiply(row, out, out, size);
    }

    // These two return whether there may be more to do with the samples so far.

    bool follow()
    {
        const size_t before = d_frames.size();
        const bool has_stepped = d_mode->follower.step(d_frames);
        d_is_proven = d_is_proven || d_frames.size() > before;
        if (!is_following()) {
            if (!d_is_proven)
                d_mode->search.refute();
            seek_again();
        }
        return has_stepped;
    }

    bool search()
    {
        if (d_mode == nullptr || d_mode->search.has_reached(d_limit))
            return choose_mode();
        const std::span<const Alignment> found = d_mode->search.next(d_limit);
        if (found.empty())
            return d_mode->search.has_reached(d_limit);
        // The others are earlier frames of it, or their sidelobes.
        lock(*std::ranges::max_element(
            found, {}, [](const Alignment& each) { return each.fit.marks.evidence(); }));
        return true;
    }

    bool choose_mode()
    {
        const int span = mode_search_len(d_signal.modes);
        d_mode = nullptr;
        if (!d_streams.reaches(d_unscreened + span) || d_unscreened >= d_streams.end())
            return false;
        const int64_t first = std::exchange(d_unscreened, d_unscreened + span * 3 / 4);
        if (const std::optional<size_t> mode = find_mode(d_signal.modes, d_streams, first)) {
            use_mode(*mode);
            d_searched_from = std::max(d_searched_from, first - d_mode->plan.frame_len());
            d_mode->search.seek(first);
            d_limit = first + span;
        }
        return true;
    }

    void use_mode(size_t mode)
    {
        if (!d_parts[mode])
            d_parts[mode] =
                std::make_unique<ModeParts>(d_signal.plan(d_signal.modes[mode]), d_streams);
        d_mode = d_parts[mode].get();
    }

    void lock(Alignment found)
    {
        const FramePlan& plan = d_mode->plan;
        d_locked_at = found.placement().start.nearest();
        d_is_proven = false;
        found.offsets.set_cables(d_mode->meter.cables(found.placement()));
        // At the stream's start, a frame that has lost its first rows still has the rest.
        const int64_t room =
            d_locked_at -
            (d_searched_from > 0 ? d_searched_from : plan.symbol_len() / 2 - plan.frame_len());
        const int64_t frames = room < 0 ? -1 : room / plan.frame_len();
        d_mode->follower.start(found,
                               static_cast<int>(std::min<int64_t>(frames, d_mode->frames_back())),
                               d_mode->search.frames());
    }

    /// Lost samples bring the next frame forward. The search must get on, though.
    void seek_again()
    {
        constexpr int frames_in_last_mode = 4; // before the others are tried too
        const FramePlan& plan = d_mode->plan;
        d_searched_from =
            std::max(d_searched_from, d_mode->follower.position() - plan.frame_len() / 2);
        const int64_t first =
            std::max(d_searched_from, d_locked_at + 3 * plan.frame_len() / 4 + plan.symbol_len());
        d_mode->search.seek(first);
        d_unscreened = std::max(d_unscreened, first);
        if (d_signal.modes.size() > 1)
            d_limit = first + frames_in_last_mode * plan.frame_len();
    }

    /// A lost lock is sought from half a frame back, and a new one is followed back further.
    int64_t needed() const override
    {
        if (d_signal.modes.size() > 1) { // no mode needs more than the search for them all
            const int64_t from = is_following() ? d_mode->follower.position()
                                 : d_mode != nullptr
                                     ? std::min(d_unscreened, d_mode->search.position())
                                     : d_unscreened;
            return from - CellReader::most_dc_samples -
                   2 * int64_t{mode_search_len(d_signal.modes)};
        }
        const FramePlan& plan = d_mode->plan;
        const int64_t from =
            is_following() ? d_mode->follower.position() : d_mode->search.position();
        return from - (d_mode->frames_back() + 2) * plan.frame_len() -
               d_mode->meter.reader.reach_back() - 2 * plan.symbol_len();
    }

    void start_stream() override
    {
        if (d_mode != nullptr)
            d_mode->follower.stop();
        d_mode = nullptr;
        d_frames.clear();
        d_searched_from = d_unscreened = 0;
        if (d_signal.modes.size() == 1)
            use_mode(0);
        for (const std::unique_ptr<ModeParts>& parts : d_parts)
            if (parts)
                parts->search.seek(0);
    }

    Signal d_signal;
    std::vector<std::unique_ptr<ModeParts>> d_parts;       ///< each made when it is first needed
    ModeParts* d_mode = nullptr;                           ///< that is sought or followed
    int64_t d_limit = std::numeric_limits<int64_t>::max(); ///< up to which it is sought
    int64_t d_unscreened = 0;    ///< from where on no mode has been chosen
    int64_t d_searched_from = 0; ///< where the last lock ended
    int64_t d_locked_at = 0;     ///< the start of the frame that the search found for it
    bool d_is_proven = false;    ///< whether it gave a frame

    std::deque<FollowedFrame> d_frames; ///< of the lock, and then of those after it
    int64_t d_dropped = 0;              ///< of the lock's, from before those
    size_t d_counted = 0;               ///< of those, that are known to be the lock's
    int64_t d_end_row = 0;              ///< of their rows
};

} // namespace

std::unique_ptr<FrontEnd> make_continuous_front_end(const Signal& signal,
                                                    const ReceiverOptions& options)
{
    return std::make_unique<ContinuousFrontEnd>(signal, options);
}

} // namespace gr::fastfade
