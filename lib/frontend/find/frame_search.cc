// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/find/frame_search.h"

namespace gr::fastfade {

namespace {

std::vector<PairScanner> make_scanners(const FrameMeter& meter)
{
    const std::vector<double> offsets = clock_offsets_to_try(meter.plan, meter.pairs);
    const double reach = meter.plan.most_clock_offset() / static_cast<double>(offsets.size());
    std::vector<PairScanner> scanners;
    scanners.reserve(offsets.size());
    for (const double offset : offsets)
        scanners.emplace_back(meter.plan, meter.pairs, meter.streams, offset,
                              reach / most_clock_deviations);
    return scanners;
}

} // namespace

/// A continuous signal's peaks rise from frame to frame as it fills the scan, so each one waits
/// for the next.
FrameSearch::FrameSearch(FrameMeter& meter)
    : d_plan(meter.plan), d_pairs(meter.pairs), d_streams(meter.streams), d_aligner(meter),
      d_scanners(make_scanners(meter)),
      d_overlap(
          d_plan.is_continuous()
              ? d_plan.frame_len() + d_plan.symbol_len()
              : std::max<int64_t>(static_cast<int64_t>(static_cast<double>(d_plan.frame_len()) /
                                                       (1 + d_plan.most_clock_offset())) -
                                      3 * d_plan.symbol_len() / 4,
                                  hop() + 1))
{
    seek(0);
}

void FrameSearch::seek(int64_t position)
{
    // A frame that the stream's start cuts off must be found too, or its sidelobes would pass for
    // frames.
    const int64_t lead = position > 0 ? d_plan.symbol_len() : d_plan.frame_len();
    for (PairScanner& scanner : d_scanners)
        scanner.seek(position - lead, position - d_plan.symbol_len());
    d_peaks.clear();
    if (position == 0)
        d_false.clear();
    d_last_start.reset();
}

int64_t FrameSearch::position() const
{
    return (d_peaks.empty() ? scanned() : d_peaks.front().start) - d_plan.symbol_len();
}

std::span<const Alignment> FrameSearch::next(int64_t limit)
{
    const int64_t span = frames() * d_plan.frame_len();
    const auto slack =
        static_cast<int64_t>(d_plan.most_clock_offset() * static_cast<double>(span)) +
        4 * d_plan.symbol_len();
    d_found.clear();
    while (d_found.empty() && d_streams.reaches(scanned() + span + slack)) {
        const int64_t start = scanned();
        if (start >= std::min(limit, d_streams.end())) {
            settle(start, std::numeric_limits<int64_t>::min());
            break;
        }
        for (PairScanner& scanner : d_scanners)
            scanner.step(d_peaks);
        settle(start - d_overlap, start - d_overlap - hop());
        // Peaks that keep rising must not keep the samples for ever.
        if (!d_peaks.empty() && d_peaks.front().start < start - span - 2 * d_overlap) {
            examine(*std::ranges::max_element(
                d_peaks.begin(),
                std::ranges::upper_bound(d_peaks, start - d_overlap, {}, &ScanPeak::start), {},
                &ScanPeak::score));
            settle(start - d_overlap, std::numeric_limits<int64_t>::min());
        }
    }
    std::ranges::sort(d_found, {},
                      [](const Alignment& each) { return each.placement().start.nearest(); });
    if (!d_found.empty())
        d_last_start = d_found.back().placement().start;
    return d_found;
}

/// Examines the highest peaks up to `ripe_before`. Those up to `ripe_after` were not the highest
/// when last seen, and only become so once another has gone.
void FrameSearch::settle(int64_t ripe_before, int64_t ripe_after)
{
    for (auto peak = std::ranges::upper_bound(d_peaks, ripe_after, {}, &ScanPeak::start);
         peak != d_peaks.end() && peak->start <= ripe_before;) {
        if (is_highest(*peak)) {
            examine(*peak);
            peak = d_peaks.begin();
        } else {
            ++peak;
        }
    }
}

bool FrameSearch::is_highest(const ScanPeak& peak) const
{
    return std::ranges::none_of(d_peaks, [&](const ScanPeak& other) {
        return other.score > peak.score && std::abs(other.start - peak.start) < d_overlap;
    });
}

void FrameSearch::examine(ScanPeak peak)
{
    const auto drop_around = [&](int64_t start, int64_t reach) {
        std::erase_if(d_peaks,
                      [&](const ScanPeak& other) { return std::abs(other.start - start) < reach; });
    };
    if (d_false.hides(peak.start, peak.score))
        return drop_around(peak.start, d_overlap / 4 + 1);
    constexpr double chance_evidence = 2; // which noise passes one time in seven
    const Alignment first = d_aligner.align(peak, frames(), chance_evidence);
    Alignment best = best_of(rivals_of(peak), first);
    move_to_start(peak, best);
    if (!d_aligner.is_frame(best)) {
        d_false.add(peak.start, peak.score);
    } else if (!overlaps_found(best.placement())) {
        d_false_if_refuted = d_false;
        d_false_if_refuted.add(peak.start, peak.score);
        d_false.clear();
        d_found.push_back(best);
        drop_around(best.placement().start.nearest(), d_overlap);
    }
    // Whatever made a false peak made those near it too. This bounds what they can cost.
    drop_around(peak.start, std::max<int64_t>(d_overlap / 4, hop() + 1));
}

/// For a burst whose known cells come again. Each move also measures the clock better.
void FrameSearch::move_to_start(ScanPeak peak, Alignment& found)
{
    constexpr int most_moves = 3;
    for (int move = 0; move < most_moves && d_aligner.is_frame(found); ++move) {
        const Placement before = found.placement();
        const int rows = d_aligner.rows_to_start(before);
        if (rows == 0)
            return;
        const int64_t samples = rows < 0 ? -d_plan.row_start(-rows) : d_plan.row_start(rows);
        peak.start = before.position(samples).nearest() + d_plan.usual_cp_len() / 2;
        peak.offset = before.carrier_offset * d_plan.fft_len();
        found = best_of({&peak, 1}, found);
        if (found.placement().start - before.start == 0) // it would lose again
            return;
    }
}

/// A chirp, or pilots that are all alike, fit many carrier offsets.
/// Pilots that come again fit many starts.
std::vector<ScanPeak> FrameSearch::rivals_of(const ScanPeak& peak) const
{
    constexpr float close = 0.8F;
    // A continuous signal keeps a wrong lock, so its rivals get the benefit of the scores' noise.
    const float doubt = d_plan.is_continuous() ? 3 * std::sqrt(peak.score) : 0;
    constexpr size_t most_rivals = 32;
    constexpr int most_starts = 5;
    constexpr int most_steps = 3;
    const auto is_same_time = [&](const ScanPeak& a, const ScanPeak& b) {
        const int64_t apart = std::abs(a.start - b.start);
        return apart <= hop() ||
               (d_plan.is_continuous() && std::abs(apart - d_plan.frame_len()) <= hop());
    };
    std::vector<ScanPeak> near;
    std::ranges::copy_if(d_peaks, std::back_inserter(near), [&](const ScanPeak& other) {
        return other.score >= close * peak.score - doubt &&
               std::abs(other.start - peak.start) < d_overlap;
    });
    std::ranges::stable_sort(near, std::greater(), &ScanPeak::score);
    // These put pilots on pilots, and a weak scan may have left the true one under its threshold.
    const int spacing = d_pairs.spacings().front();
    const int steps = d_plan.is_continuous() && spacing > 1 ? most_steps : 0;
    for (int step = -steps; step <= steps; ++step)
        if (const double offset = peak.offset + step * spacing;
            std::abs(offset) <= d_plan.most_offset() + 0.5)
            near.push_back({peak.start, offset, 0, peak.clock_offset, peak.clock_error});

    std::vector<ScanPeak> rivals{peak};
    for (const ScanPeak& other : near) {
        const auto is_same_offset = [&](const ScanPeak& rival) {
            return std::abs(rival.offset - other.offset) < 0.6;
        };
        const auto is_twin = [&](const ScanPeak& rival) {
            return is_same_time(rival, other) && is_same_offset(rival);
        };
        if (rivals.size() < most_rivals && std::ranges::none_of(rivals, is_twin) &&
            std::ranges::count_if(rivals, is_same_offset) <
                (is_same_offset(peak) ? most_starts : 2))
            rivals.push_back(other);
    }
    rivals.erase(rivals.begin());
    return rivals;
}

Alignment FrameSearch::best_of(std::span<const ScanPeak> rivals, const Alignment& first)
{
    constexpr float doubtful_share = 0.1F; // of a cell's usual power
    constexpr double hopeless = 10;        // evidence that noise often has
    constexpr double least_share = 0.05;   // of its evidence, that a frame has half a symbol off
    if (rivals.empty() || first.fit.all.evidence() < hopeless)
        return first;
    const float level = doubtful_share * d_aligner.cell_power(first.placement());
    const auto likelihood = [&](const Alignment& each) {
        return each.fit.all.evidence() + d_pairs.marking_bonus(each.fit.marks.evidence()) +
               each.steady_evidence + each.prefix_evidence +
               d_aligner.occupancy(each.placement(), frames(), level);
    };
    Alignment best = first;
    double most = likelihood(first);
    for (const ScanPeak& rival : rivals) {
        const Alignment other =
            d_aligner.align(rival, frames(), least_share * first.fit.all.evidence());
        if (other.paths.delays.empty() || (d_aligner.is_frame(best) && !d_aligner.is_frame(other)))
            continue;
        if (const double value = likelihood(other); value > most) {
            most = value;
            best = other;
        }
    }
    return best;
}

bool FrameSearch::overlaps_found(const Placement& placement) const
{
    const auto overlaps = [&](SampleTime start) {
        return std::abs(start - placement.start) <
               placement.elapsed(d_plan.frame_len()) - d_plan.symbol_len() / 2.0;
    };
    return (d_last_start && overlaps(*d_last_start)) ||
           std::ranges::any_of(
               d_found, [&](const Alignment& other) { return overlaps(other.placement().start); });
}

} // namespace gr::fastfade
