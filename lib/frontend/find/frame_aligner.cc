// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/find/frame_aligner.h"

#include <algorithm>

namespace gr::fastfade {
namespace {

/// Noise offers about one independent try for each sample, so this is a false frame in 1e12.
constexpr double frame_evidence = 28;
/// The prefixes may bring half of it. Any signal with the same symbols has them too.
constexpr double most_prefix_evidence = frame_evidence / 2;
constexpr double scan_error = 0.12; ///< in carriers

bool is_used(const SymbolLayout& layout, int column)
{
    return layout.power()[column] > 0;
}

} // namespace

Alignment FrameAligner::align(const ScanPeak& peak, int frames, double least_evidence)
{
    constexpr int most_rounds = 4;
    const double middle = d_plan.usual_cp_len() / 2.0;
    const Placement scanned = Placement{.start = SampleTime(peak.start),
                                        .carrier_offset = peak.offset / d_plan.fft_len(),
                                        .clock_offset = peak.clock_offset}
                                  .later_by(-middle);
    Alignment found{OffsetTracker(d_plan)};
    found.offsets.start(scanned, 0, 0);
    d_meter.look(scanned, 0, frames * d_plan.rows());
    found.fit = d_meter.known.fit();
    if (found.fit.all.evidence() < least_evidence)
        return found;

    // From here on the strongest path is in the middle of the prefix, until the others have shown.
    const double late =
        d_meter.known.delay_meter().peak(d_meter.known.profile(), middle).first - middle;
    found.offsets.start(choose_alias(scanned.later_by(late), -late, frames), 0, 0);
    found.paths = {.delays = {middle}, .powers = {1}, .strongest = middle};
    for (int round = 0; round < most_rounds && !refine(found, frames, peak.clock_error); ++round) {
    }
    return found;
}

/// Evenly spaced known cells show each path at several delays. The true one overlaps its symbols
/// best, and has the prefixes.
Placement FrameAligner::choose_alias(const Placement& placement, double scanned_delay, int frames)
{
    constexpr int enough_rows = 12;
    const DelayMeter& delays = d_meter.known.delay_meter();
    const double reach = d_plan.symbol_len() / 2.0;
    const auto first = static_cast<int>(std::ceil((scanned_delay - reach) / delays.alias_period()));
    const auto last = static_cast<int>(std::floor((scanned_delay + reach) / delays.alias_period()));
    if (first >= last)
        return placement;

    frames = std::min<int>(frames, 1 + enough_rows / std::ssize(delays.rows()));
    const double cells = delays.usual_cells() * static_cast<double>(frames * delays.rows().size());
    Placement best = placement;
    double most = -std::numeric_limits<double>::infinity();
    for (int alias = first; alias <= last; ++alias) {
        const Placement tried = placement.later_by(alias * delays.alias_period());
        const DelayProfile& profile = d_meter.look_for_paths(tried, 0, frames * d_plan.rows());
        const double likelihood =
            cells * delays.peak(profile, 0).second +
            d_meter.look_at_prefixes(tried, frames, d_plan.usual_cp_len() / 2.0).power -
            std::abs(alias * delays.alias_period() - scanned_delay) / reach; // which settles a tie
        if (likelihood > most) {
            most = likelihood;
            best = tried;
        }
    }
    return best;
}

/// Measures all that it can where the frames are thought to be, and moves them. Returns whether
/// that was close enough for the measurements to be good.
bool FrameAligner::refine(Alignment& found, int frames, double clock_error)
{
    constexpr double close_carriers = 2 * scan_error;
    constexpr double close_leak = 0.02; // of the power
    const DelayMeter& delays = d_meter.known.delay_meter();
    const double fft_len = d_plan.fft_len();
    OffsetTracker& offsets = found.offsets;

    Placement placement = found.placement();
    placement.moved = 0;
    const PrefixFit prefixes = seek_clock(placement, frames, found.paths.strongest, clock_error);
    found.prefix_evidence = evidence_of_sum(prefixes.power, prefixes.rows + 1);
    offsets.start(placement, scan_error / fft_len, clock_error);
    const bool by_prefix = offsets.take_prefix_turn(prefixes.offsets);
    offsets.take_clock(clock_from_drift(offsets.placement(), frames, offsets.clock_error()));

    const Placement looked = offsets.placement();
    d_meter.look(looked, -d_meter.known.gap(), frames * d_plan.rows(), !by_prefix);
    found.fit = d_meter.known.fit();
    found.steady_evidence = d_meter.known.steady_evidence();
    offsets.take_carrier(d_meter.known.leak_offset(), 0);
    offsets.take_known_turn(d_meter.known.offsets());

    const double shift = std::abs(offsets.placement().carrier_offset - looked.carrier_offset);
    const bool is_sure = d_meter.keeps_paths_steady(offsets.carrier_error());
    const bool is_coherent = is_sure && d_meter.keeps_paths_steady(shift);
    const double centre = (found.paths.delays.front() + found.paths.delays.back()) / 2;
    found.paths = choose_unwrapping(looked, frames, is_coherent, centre);
    const double start = d_meter.best_start(found.paths) - looked.start.fraction();
    const double gain = d_meter.gain_of_move(found.paths, start);
    offsets.set_first_delay(found.paths.first_strong);
    offsets.move(start);
    found.paths.shift(-start);

    const double drift = (offsets.placement().clock_offset - looked.clock_offset) *
                         static_cast<double>(frames * d_plan.frame_len());
    const bool may_alias = delays.alias_period() < 2 * d_plan.usual_cp_len();
    return std::abs(drift) < delays.resolution() && gain < close_leak &&
           shift * fft_len < (by_prefix ? close_carriers : close_carriers / 4) &&
           (!may_alias || !is_sure || is_coherent);
}

/// In a long symbol, a clock offset moves the prefix's copy by whole samples, and so hides it.
PrefixFit FrameAligner::seek_clock(Placement& placement, int frames, double delay,
                                   double clock_error)
{
    constexpr double clear_gain =
        2; // the first sidelobe of a band's correlation is under a quarter
    const auto most_samples = std::lrint(most_clock_deviations * clock_error * d_plan.fft_len());
    PrefixFit best = d_meter.look_at_prefixes(placement, frames, delay);
    const Placement first = placement;
    for (int step = 1; step <= 2 * most_samples && best.offsets.coherence < true_sign_coherence;
         ++step) {
        Placement tried = first;
        tried.clock_offset += (step % 2 == 0 ? -step : step + 1) / 2.0 / d_plan.fft_len();
        const PrefixFit fit = d_meter.look_at_prefixes(tried, frames, delay);
        if (fit.offsets.carrier.is_known() && fit.power > squared(clear_gain) * best.power) {
            best = fit;
            placement = tried;
        }
    }
    return best;
}

/// From how far the paths move between the first and the second half of the rows.
Measured FrameAligner::clock_from_drift(const Placement& placement, int frames, double clock_error)
{
    const DelayMeter& delays = d_meter.known.delay_meter();
    const auto count = static_cast<int>(frames * delays.rows().size());
    const auto row_at = [&](int place) {
        const auto [frame, own] = std::div(place, static_cast<int>(delays.rows().size()));
        return frame * d_plan.rows() + delays.rows()[own];
    };
    double apart = 0;
    for (int place = 0; place < count / 2; ++place)
        apart += static_cast<double>(d_plan.row_start(row_at(count - 1 - place)) -
                                     d_plan.row_start(row_at(place))) /
                 std::floor(count / 2.0);
    const double most = most_clock_deviations * clock_error * apart;
    if (most < delays.resolution())
        return {};

    const DelayProfile earlier = d_meter.look_for_paths(placement, 0, row_at(count / 2 - 1) + 1);
    const DelayProfile& later =
        d_meter.look_for_paths(placement, row_at(count - count / 2), frames * d_plan.rows());
    if (earlier.rows == 0 || later.rows == 0)
        return {};
    return {placement.clock_offset - delays.drift(earlier, later, most) / apart,
            squared(delays.drift_error() / apart)};
}

/// Where the pilots of all rows together have aliases within two prefixes, an echo may be early or
/// late. The window that is right for it has the less noise.
Paths FrameAligner::choose_unwrapping(const Placement& placement, int frames, bool is_coherent,
                                      double centre)
{
    constexpr double clear_share = 0.95;  // of the noise
    constexpr double other_centre = 0.35; // periods away, which keeps the strongest path inside
    const DelayMeter& delays = d_meter.known.delay_meter();
    const DelayProfile profile = d_meter.known.profile();
    Paths best = delays.paths(profile, centre, centre, is_coherent);
    if (delays.period() > 2 * d_plan.usual_cp_len())
        return best;

    const auto noise_with = [&](const Paths& paths) {
        const Placement moved = placement.later_by(d_meter.best_start(paths));
        return delays.noise_share(d_meter.look_for_paths(moved, 0, frames * d_plan.rows()));
    };
    std::optional<double> least_noise;
    const Paths first = best;
    for (const double side : {other_centre, -other_centre}) {
        const Paths other = delays.paths(profile, first.strongest + side * delays.period(),
                                         first.strongest, is_coherent);
        if (d_meter.gain_of_move(other, d_meter.best_start(other)) -
                d_meter.gain_of_move(other, d_meter.best_start(first)) <
            (1 - clear_share) * first.noise_share / 4)
            continue;
        if (!least_noise)
            least_noise = noise_with(first);
        if (const double noise = noise_with(other); noise < clear_share * *least_noise) {
            least_noise = noise;
            best = other;
        }
    }
    return best;
}

bool FrameAligner::is_frame(const Alignment& alignment) const
{
    const double evidence =
        alignment.fit.all.evidence() + std::min(alignment.prefix_evidence, most_prefix_evidence);
    return evidence >= frame_evidence && d_meter.is_coherent(alignment.fit.all) &&
           alignment.paths.contrast >= least_contrast;
}

int FrameAligner::rows_to_start(const Placement& placement)
{
    const int period = d_meter.pairs.period();
    const int periods = d_plan.rows() / period;
    if (d_plan.is_continuous() || periods < 2)
        return 0;
    const int reach = (periods + 1) / 2;
    std::vector<PairFit> fits; // of each period, from half a frame before to half after
    for (int place = -reach; place < periods + reach; ++place) {
        d_meter.look(placement.later_by(static_cast<double>(place * d_plan.row_start(period))), 0,
                     period);
        fits.push_back(d_meter.known.fit());
    }
    int best = 0;
    double most = 0;
    for (int first = 0; first <= 2 * reach; ++first) {
        PairFit sum; // in which another burst, with its own timing, has another phase
        for (const PairFit& fit : std::span(fits).subspan(first, periods))
            sum += fit;
        if (sum.all.evidence() > most) {
            most = sum.all.evidence();
            best = first;
        }
    }
    return (best - reach) * period;
}

/// With each row's cells in d_meter.cells, for each antenna.
template <typename Visit>
void FrameAligner::visit_rows(const Placement& placement, int frames, Visit visit)
{
    d_meter.reader.aim(placement, d_meter.streams.searched());
    for (int row = 0; row < frames * d_plan.rows(); ++row) {
        for (int antenna = 0; antenna < d_meter.streams.antennas(); ++antenna) {
            d_meter.reader.read(row, antenna, d_meter.cells.data());
            visit(d_plan.layout(row));
        }
    }
}

float FrameAligner::cell_power(const Placement& placement)
{
    double sum = 0;
    double count = 0;
    visit_rows(placement, 1, [&](const SymbolLayout& layout) {
        for (int column = layout.begin_column(); column < layout.end_column(); ++column) {
            sum += is_used(layout, column) ? std::norm(d_meter.cells[column]) : 0;
            count += is_used(layout, column) ? 1 : 0;
        }
    });
    return static_cast<float>(sum / count);
}

/// It saturates, so that a placement gains nothing by reaching into a stronger neighbour. Where a
/// filter has cut off one edge of the band, only the step at the other edge tells where that lies.
double FrameAligner::occupancy(const Placement& placement, int frames, float level)
{
    constexpr double most_per_cell = 3;
    constexpr float tiny = std::numeric_limits<float>::min();
    double sum = 0;
    visit_rows(placement, frames, [&](const SymbolLayout& layout) {
        for (int column = layout.begin_column(); column < layout.end_column(); ++column) {
            if (!is_used(layout, column))
                continue;
            const float power = std::norm(d_meter.cells[column]);
            sum += power / (power + level + tiny);
            for (const int beside : {column - 1, column + 1}) {
                if (beside < 0 || beside == layout.fft_len() || is_used(layout, beside))
                    continue;
                const float empty = std::norm(d_meter.cells[beside]);
                sum += std::max(power - empty, 0.0F) / (power + empty + level + tiny);
            }
        }
    });
    return most_per_cell * sum;
}

} // namespace gr::fastfade
