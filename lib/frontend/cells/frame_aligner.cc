// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/cells/frame_aligner.h"

#include "dsp/require.h"

namespace gr::fastfade {
namespace {

/// Noise offers about one independent try for each sample, so this is a false frame in 1e12.
constexpr double frame_evidence = 28;
/// The prefixes may bring half of it. Any signal with the same symbols has them too.
constexpr double most_prefix_evidence = frame_evidence / 2;
/// Jakes' correlation never falls below -0.41, so above this a turn is not half a cycle off.
constexpr double true_sign_coherence = 0.45;
constexpr double usual_clock_error = 60e-6;

bool is_used(const SymbolLayout& layout, int column)
{
    return layout.power()[column] > 0;
}

} // namespace

void require_enough_pairs(const FramePlan& plan, const KnownPairs& pairs)
{
    constexpr double least_in_burst = 20; // they reach frame_evidence at about 15 dB
    constexpr double least_in_stream = 3;
    const double least = plan.is_continuous() ? least_in_stream : least_in_burst;
    require(pairs.count() >= least, "these frames cannot be told from noise: they have about ",
            std::lrint(pairs.count()),
            " evenly spaced pairs of neighbouring known cells within a symbol, and need ", least,
            ". Describe more of the known cells, such as the preamble");
}

void Alignment::update_carrier(Measured residual, const Placement& then)
{
    Measured offset{placement.carrier_offset, carrier_variance};
    offset.update({then.carrier_offset + residual.value, residual.variance});
    placement.carrier_offset = offset.value;
    carrier_variance = offset.variance;
}

void Alignment::update_clock(Measured residual, const Placement& then)
{
    Measured offset{placement.clock_offset, clock_variance};
    offset.update({then.clock_offset + residual.value, residual.variance});
    placement.clock_offset = std::clamp(offset.value, -most_clock_error, most_clock_error);
    clock_variance = offset.variance;
}

void Alignment::move(int samples, const Paths& seen)
{
    paths = seen;
    placement.start += samples;
    placement.first_delay = seen.first_strong - samples;
    placement.least_delay = seen.first - samples;
    placement.powers = seen.powers;
    placement.is_resolved = seen.is_resolved;
}

FrameAligner::FrameAligner(const FramePlan& plan, const KnownPairs& pairs,
                           const AntennaStreams& streams)
    : d_plan(plan), d_pairs(pairs), d_reader(plan, streams), d_probe(plan, streams),
      d_known(plan, pairs, d_reader), d_cells(plan.fft_len())
{
}

PairFit FrameAligner::read(const Placement& placement, int frames)
{
    d_reader.aim(placement);
    return d_known.read(frames);
}

const DelayProfile& FrameAligner::probe(const Placement& placement, int frames)
{
    d_reader.aim(placement);
    return d_probe.look(placement, frames, d_reader);
}

Alignment FrameAligner::align(const ScanPeak& peak, int frames)
{
    constexpr double scan_error = 0.12; // in carriers
    constexpr int most_rounds = 4;
    // In carriers. Rows that are summed must not turn by more than a tenth of a cycle.
    const int cycle = d_probe.cycle();
    const double close_shift = cycle > 1 ? 0.1 / cycle : 2 * scan_error;
    const double fft_len = d_plan.fft_len();
    const auto span = static_cast<double>(frames * d_plan.frame_len());
    Alignment found;
    found.placement = {static_cast<double>(peak.start), peak.offset / fft_len};
    for (int round = 1;; ++round) {
        const Placement before = found.placement;
        found.carrier_variance = squared(scan_error / fft_len);
        found.clock_variance = squared(usual_clock_error);
        const Paths paths = probe(before, frames).paths();
        found.move(paths.best_start, paths);
        if (!take_prefix_turn(found, paths.anchor, 0))
            take_best_fit(found, frames);
        found.fit = read(found.placement, frames);
        found.steady_evidence = d_known.steady_evidence();
        take_known_turn(found, Placement(found.placement), 0);
        if (round == 1 && found.fit.all.evidence() > frame_evidence &&
            d_probe.residuals(paths.anchor).coherence < true_sign_coherence)
            seek_clock(found, frames);

        // Look again where the offsets blurred the profile, or moved it, by more than a sample.
        const double drift = (found.placement.clock_offset - before.clock_offset) * span;
        const double shift = (found.placement.carrier_offset - before.carrier_offset) * fft_len;
        const bool was_close =
            std::abs(drift) * d_plan.width() < fft_len && std::abs(shift) < close_shift;
        if (was_close || round == most_rounds)
            return found;
    }
}

/// In a long symbol, a clock offset moves the prefix's copy by whole samples, and so hides it.
void FrameAligner::seek_clock(Alignment& alignment, int frames)
{
    constexpr double clear_gain =
        2; // the first sidelobe of a band's correlation is under a quarter
    const auto most_samples = std::lrint(most_clock_error * d_plan.fft_len());
    double best = clear_gain * d_probe.residuals(alignment.paths.anchor).coherence;
    Placement tried = alignment.placement;
    for (int step = 1; step <= 2 * most_samples && best < 2 * true_sign_coherence; ++step) {
        const int samples = step % 2 == 0 ? -step / 2 : (step + 1) / 2;
        tried.clock_offset = static_cast<double>(samples) / d_plan.fft_len();
        const Residuals turn = d_probe.residuals(probe(tried, frames).paths().anchor);
        if (turn.carrier_offset.is_known() && turn.coherence > best) {
            best = turn.coherence;
            alignment.placement.clock_offset = tried.clock_offset;
        }
    }
}

void FrameAligner::follow_offsets(Alignment& alignment, int delay, double least_variance)
{
    const Placement then = alignment.placement;
    const bool by_prefix = take_prefix_turn(alignment, delay, least_variance);
    if (!take_known_turn(alignment, then, least_variance) && !by_prefix)
        take_best_fit(alignment, 1);
}

/// Returns whether the prefixes told the carrier offset.
bool FrameAligner::take_prefix_turn(Alignment& alignment, int delay, double least_variance)
{
    constexpr double agreement = 0.2; // in carriers: nearer to right than to half a cycle off
    const Placement then = alignment.placement;
    Residuals turn = d_probe.residuals(delay);
    const bool agrees = std::abs(turn.carrier_offset.value) * turn.lag < agreement;
    if (!turn.carrier_offset.is_known() || (turn.coherence < true_sign_coherence && !agrees))
        return false;
    turn.carrier_offset.variance += least_variance;
    alignment.update_carrier(turn.carrier_offset, then);
    alignment.update_clock(turn.clock_offset, then);
    return true;
}

/// A longer lag is more exact, but only of use once it is clear which of its cycles is meant.
bool FrameAligner::take_known_turn(Alignment& alignment, const Placement& then,
                                   double least_variance)
{
    constexpr double clear_cycles = 0.2;
    Residuals turn = d_known.residuals();
    alignment.placement.steadiness = turn.coherence;
    alignment.placement.steady_rows = d_known.gap();
    if (turn.coherence < true_sign_coherence ||
        alignment.carrier_variance > squared(clear_cycles / turn.lag))
        return false;
    const double expected = alignment.placement.carrier_offset - then.carrier_offset;
    const double surprise = std::remainder(turn.carrier_offset.value - expected, 1 / turn.lag);
    if (std::abs(surprise) * turn.lag > 2 * clear_cycles)
        return false;
    alignment.update_carrier({expected + surprise, turn.carrier_offset.variance + least_variance},
                             then);
    alignment.update_clock(turn.clock_offset, then);
    return true;
}

/// Where nothing repeats for long enough, the pairs still fit best at the middle of the Doppler
/// spectrum.
void FrameAligner::take_best_fit(Alignment& alignment, int frames)
{
    constexpr double step_carriers = 0.25;
    const double step = step_carriers / d_plan.fft_len();
    const Placement then = alignment.placement;
    std::array<double, 3> fits{};
    for (int i = 0; i < 3; ++i) {
        Placement moved = then;
        moved.carrier_offset += (i - 1) * step;
        fits[i] = std::sqrt(read(moved, frames).all.evidence());
    }
    const double error = std::max(0.03, 1 / std::max(fits[1], 1.0)) / d_plan.fft_len();
    alignment.update_carrier({step * parabola_top(fits[0], fits[1], fits[2]), squared(error)},
                             then);
}

bool FrameAligner::is_coherent(const PairSums& sums) const
{
    constexpr double steady_evidence = 3;   // from one of each set: a chance of 1 in 20
    constexpr double least_per_pair = 0.02; // a frame at -7 dB; below that lie a signal's sidelobes
    const double per_pair = sums.evidence() / std::max(sums.size(), 1.0);
    return per_pair >= least_per_pair &&
           per_pair * d_pairs.distinct_count() >=
               std::min(steady_evidence, d_pairs.distinct_count() / 3);
}

bool FrameAligner::is_frame(const Alignment& alignment) const
{
    const double evidence = alignment.fit.all.evidence() +
                            std::min(alignment.paths.prefix_evidence, most_prefix_evidence);
    return evidence >= frame_evidence && is_coherent(alignment.fit.all) &&
           alignment.paths.contrast >= least_contrast;
}

/// With each row's cells in d_cells, for each antenna.
template <typename Visit>
void FrameAligner::visit_rows(const Placement& placement, int frames, Visit visit)
{
    d_reader.aim(placement);
    for (int row = 0; row < frames * d_plan.rows(); ++row) {
        for (int antenna = 0; antenna < d_reader.antennas(); ++antenna) {
            d_reader.read(row, antenna, d_cells.data());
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
            sum += is_used(layout, column) ? std::norm(d_cells[column]) : 0;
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
            const float power = std::norm(d_cells[column]);
            sum += power / (power + level + tiny);
            for (const int beside : {column - 1, column + 1}) {
                if (beside < 0 || beside == layout.fft_len() || is_used(layout, beside))
                    continue;
                const float empty = std::norm(d_cells[beside]);
                sum += std::max(power - empty, 0.0F) / (power + empty + level + tiny);
            }
        }
    });
    return most_per_cell * sum;
}

} // namespace gr::fastfade
