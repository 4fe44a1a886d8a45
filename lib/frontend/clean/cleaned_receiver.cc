// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/clean/cleaned_receiver.h"

#include "dsp/antenna_rows.h"
#include "dsp/denormals.h"
#include "frontend/clean/cleaner.h"
#include "frontend/realigned_receiver.h"

#include <limits>

namespace gr::fastfade {
namespace {

/// Of each kind, what the antenna found that had the most of it.
void keep_worst(Interference found, Interference& worst)
{
    if (worst.interferers.empty() ||
        (!found.interferers.empty() &&
         found.interferers.front().power_db > worst.interferers.front().power_db))
        worst.interferers = std::move(found.interferers);
    worst.blanked_samples = std::max(worst.blanked_samples, found.blanked_samples);
    worst.iq_image_db = std::max(worst.iq_image_db, found.iq_image_db);
}

/// Each antenna has its own Cleaner, and waits for the slowest.
class CleanedReceiver : public FrameReceiver
{
public:
    CleanedReceiver(std::unique_ptr<FrameReceiver> receiver, const SignalTraits& traits,
                    double sample_rate)
        : d_receiver(std::move(receiver)),
          d_cleaners(d_receiver->antennas(), Cleaner(traits, sample_rate)),
          d_waiting(d_cleaners.size()), d_margin(traits.symbol_len / 2)
    {
    }

    std::vector<Frame> push(std::span<const cf32> samples) override
    {
        constexpr size_t piece = 8192; // stays in the cache
        const FlushDenormals flush;
        std::vector<Frame> frames;
        AntennaRows rows(samples, antennas());
        d_count += rows.count();
        do // even no samples collect the frames that other threads have finished
            take(d_receiver->push(clean(rows.take(piece), false)), frames);
        while (rows.count() > 0);
        return frames;
    }

    std::vector<Frame> flush() override
    {
        const FlushDenormals flush;
        std::vector<Frame> frames;
        take(d_receiver->push(clean({{}, antennas()}, true)), frames);
        take(d_receiver->flush(), frames);
        std::ranges::for_each(d_cleaners, &Cleaner::restart);
        d_origin = d_count;
        return frames;
    }

    ReceiverCounters counters() const override
    {
        ReceiverCounters counters = d_receiver->counters();
        counters.samples = d_count;
        for (const Cleaner& cleaner : d_cleaners) {
            counters.non_finite_samples += cleaner.excisor().non_finite_samples();
            counters.notched_samples =
                std::max(counters.notched_samples, cleaner.excisor().notched_samples());
            keep_worst(cleaner.found_so_far(), counters.interference);
        }
        return counters;
    }

    int antennas() const override { return static_cast<int>(d_cleaners.size()); }

private:
    std::span<const cf32> clean(AntennaRows rows, bool ends_stream)
    {
        if (antennas() == 1)
            return d_cleaners.front().process(rows[0], ends_stream);
        int64_t end = std::numeric_limits<int64_t>::max();
        for (int antenna = 0; antenna < antennas(); ++antenna) {
            d_waiting[antenna].append(d_cleaners[antenna].process(rows[antenna], ends_stream));
            end = std::min(end, d_waiting[antenna].end());
        }
        d_aligned.clear();
        for (Backlog<cf32>& waiting : d_waiting) {
            d_aligned.append({waiting.at(d_aligned_end), waiting.at(end)});
            waiting.release(end);
        }
        d_aligned_end = end;
        return {d_aligned.at(0), d_aligned.at(d_aligned.end())};
    }

    void take(std::vector<Frame> decoded, std::vector<Frame>& frames) const
    {
        for (Frame& frame : decoded) {
            const auto begin = static_cast<int64_t>(frame.sample - d_origin);
            const int64_t end = begin + static_cast<int64_t>(frame.sample_count) - d_margin;
            for (const Cleaner& cleaner : d_cleaners)
                keep_worst(cleaner.found_between(begin, end), frame.interference);
            frames.push_back(std::move(frame));
        }
    }

    std::unique_ptr<FrameReceiver> d_receiver;
    std::vector<Cleaner> d_cleaners;
    std::vector<Backlog<cf32>> d_waiting;
    Backlog<cf32> d_aligned; ///< [antennas, count]
    int64_t d_aligned_end = 0;
    /// A frame can be complete before its last samples are in, so those are left out of its
    /// account.
    int d_margin;
    uint64_t d_count = 0;
    uint64_t d_origin = 0; ///< the count at the last flush
};

} // namespace

std::unique_ptr<FrameReceiver> cleaned(std::unique_ptr<FrameReceiver> receiver,
                                       const SignalTraits& traits, double sample_rate)
{
    return std::make_unique<CleanedReceiver>(realigned(std::move(receiver), traits), traits,
                                             sample_rate);
}

} // namespace gr::fastfade
