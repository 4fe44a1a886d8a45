// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/cells/frame_search.h"

namespace gr::fastfade {

/// A continuous signal's peaks rise from frame to frame as it fills the scan, so each one waits
/// for the next.
FrameSearch::FrameSearch(const FramePlan& plan, const KnownPairs& pairs,
                         const AntennaStreams& streams, FrameAligner& aligner)
    : d_plan(plan), d_pairs(pairs), d_streams(streams), d_aligner(aligner),
      d_scanner(plan, pairs, streams),
      d_overlap(plan.is_continuous()
                    ? plan.frame_len() + plan.symbol_len()
                    : std::max<int64_t>(plan.frame_len() - 3 * plan.symbol_len() / 4,
                                        d_scanner.hop() + 1))
{
    seek(0);
}

void FrameSearch::seek(int64_t position)
{
    // A frame that the stream's start cuts off must be found too, or its sidelobes would pass for
    // frames.
    const int64_t lead = position > 0 ? d_plan.symbol_len() : d_plan.frame_len();
    d_scanner.seek(position - lead, position - d_plan.symbol_len());
    d_peaks.clear();
    d_last_start = -std::numeric_limits<double>::infinity();
}

int64_t FrameSearch::position() const
{
    return (d_peaks.empty() ? d_scanner.position() : d_peaks.front().start) - d_plan.symbol_len();
}

std::span<const Alignment> FrameSearch::next()
{
    const int64_t span = frames() * d_plan.frame_len();
    const auto slack = static_cast<int64_t>(most_clock_error * static_cast<double>(span)) +
                       4 * d_plan.symbol_len();
    d_found.clear();
    while (d_found.empty() && d_streams.reaches(d_scanner.position() + span + slack)) {
        const int64_t start = d_scanner.position();
        if (start >= d_streams.end()) {
            settle(start, std::numeric_limits<int64_t>::min());
            break;
        }
        d_scanner.step(d_peaks);
        settle(start - d_overlap, start - d_overlap - d_scanner.hop());
        // Peaks that keep rising must not keep the samples for ever.
        if (!d_peaks.empty() && d_peaks.front().start < start - span - 2 * d_overlap) {
            examine(*std::ranges::max_element(
                d_peaks.begin(),
                std::ranges::upper_bound(d_peaks, start - d_overlap, {}, &ScanPeak::start), {},
                &ScanPeak::score));
            settle(start - d_overlap, std::numeric_limits<int64_t>::min());
        }
    }
    std::ranges::sort(d_found, {}, [](const Alignment& each) { return each.placement.start; });
    if (!d_found.empty())
        d_last_start = d_found.back().placement.start;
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
    const Alignment first = d_aligner.align(peak, frames());
    const Alignment best = best_of(rivals_of(peak), first);
    if (d_aligner.is_frame(best) && !overlaps_found(best.placement)) {
        d_found.push_back(best);
        drop_around(std::llrint(best.placement.start), d_overlap);
    }
    // Whatever made a false peak made those near it too. This bounds what they can cost.
    drop_around(peak.start, std::max<int64_t>(d_overlap / 4, d_scanner.hop() + 1));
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
        return apart <= d_scanner.hop() ||
               (d_plan.is_continuous() && std::abs(apart - d_plan.frame_len()) <= d_scanner.hop());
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
            near.push_back({peak.start, offset, 0});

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
    if (rivals.empty() || first.fit.all.evidence() < hopeless)
        return first;
    const float level = doubtful_share * d_aligner.cell_power(first.placement);
    const auto likelihood = [&](const Alignment& each) {
        return each.fit.all.evidence() + d_pairs.marking_bonus(each.fit.marks.evidence()) +
               each.steady_evidence + each.paths.prefix_evidence +
               d_aligner.occupancy(each.placement, frames(), level);
    };
    Alignment best = first;
    double most = likelihood(first);
    for (const ScanPeak& rival : rivals) {
        const Alignment other = d_aligner.align(rival, frames());
        if (const double value = likelihood(other); value > most) {
            most = value;
            best = other;
        }
    }
    return best;
}

bool FrameSearch::overlaps_found(const Placement& placement) const
{
    const auto overlaps = [&](double start) {
        return std::abs(start - placement.start) <
               static_cast<double>(d_plan.frame_len()) - d_plan.symbol_len() / 2.0;
    };
    return overlaps(d_last_start) || std::ranges::any_of(d_found, [&](const Alignment& other) {
               return overlaps(other.placement.start);
           });
}

} // namespace gr::fastfade
