// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/find/pair_scanner.h"

#include "dsp/elementwise.h"
#include "frontend/follow/measured.h"

#include <cmath>
#include <numbers>
#include <set>

namespace gr::fastfade {
namespace {

/// With these many pairs, a frame at 0 dB in fast fading stands well above the threshold.
constexpr double enough_pairs = 200;
constexpr int most_frames_together = 16;
/// Products per sample, for the sets and again for their rows: about as costly as the transforms.
constexpr int scan_budget = 64;
/// Farther from DC, a clock offset of 100 ppm moves a carrier by more than a fifth.
constexpr int steady_carriers = 2048;

/// Few pairs need windows that fit their symbols better.
int hop_for(const FramePlan& plan, const KnownPairs& pairs)
{
    const bool has_few = !plan.is_continuous() && pairs.count() < enough_pairs / 2;
    return plan.symbol_len() / (has_few ? 4 : 2);
}

/// Rows with pairs. Of too many, a burst keeps both ends, which tell it from itself some rows off.
std::vector<char> scanned_rows(const FramePlan& plan, std::span<const PairSet> sets, int frames,
                               int most)
{
    std::vector<int> rows;
    for (const PairSet& set : sets)
        rows.insert(rows.end(), set.rows.begin(), set.rows.end());
    std::ranges::sort(rows);
    most = std::max(most / frames, 2);
    if (std::ssize(rows) > most)
        rows.erase(rows.begin() + most / 2, rows.end() - most / 2);
    for (const PairSet& set : sets)
        if (set.marks_frame && set.rows.size() <= 2)
            rows.insert(rows.end(), set.rows.begin(), set.rows.end());
    std::vector<char> is_scanned(plan.rows());
    for (const int row : rows)
        is_scanned[row] = 1;
    return is_scanned;
}

} // namespace

std::vector<double> clock_offsets_to_try(const FramePlan& plan, const KnownPairs& pairs)
{
    constexpr double crystal = 300e-6;  // which one try bears, by its steady_carriers
    constexpr double most_shift = 0.25; // of a carrier
    constexpr double most_turn = 0.15;  // in cycles, of a pair's product through the frame
    const double turn_rate =
        static_cast<double>(plan.frame_len()) * pairs.spacings().front() / plan.fft_len();
    const double reach =
        std::max(crystal, std::min(most_shift / plan.outermost_carrier(), most_turn / turn_rate));
    const auto steps =
        static_cast<int>(std::ceil((plan.most_clock_offset() / reach - 1) / 2 - 1e-6));
    std::vector<double> offsets;
    for (int step = -steps; step <= steps; ++step)
        offsets.push_back(2 * step * plan.most_clock_offset() / (2 * steps + 1));
    return offsets;
}

PairScanner::PairScanner(const FramePlan& plan, const KnownPairs& pairs,
                         const AntennaStreams& streams, double clock_offset, double clock_error)
    : d_plan(plan), d_pairs(pairs), d_streams(streams), d_clock_offset(clock_offset),
      d_clock_error(clock_error),
      d_stretch(static_cast<int>(std::ceil(2 * std::abs(clock_offset) * plan.outermost_carrier()))),
      d_kinds(static_cast<int>(pairs.spacings().size())), d_hop(hop_for(plan, pairs)),
      d_reach(static_cast<int>(std::ceil(2 * plan.most_offset())) + 1), d_shifts(2 * d_reach + 1),
      d_bins(2 * (plan.width() + d_stretch) + padded(d_shifts)), d_fft(2 * plan.fft_len()),
      d_mixer(plan.fft_len()), d_samples(d_fft.size()),
      d_spectrum(padded(std::max(d_bins, d_fft.size()))), d_work(padded(d_bins)),
      d_products(d_kinds, d_bins), d_scores(padded(d_shifts)), d_marks(padded(d_shifts))
{
    const std::vector<PairSet> sets = choose_sets();
    double size = 0;
    for (const PairSet& set : sets)
        size += set.size() * static_cast<double>(set.rows.size());
    if (plan.is_continuous())
        d_frames = std::min(static_cast<int>(std::ceil(enough_pairs / size)), most_frames_together);
    const int most_rows = std::max(128, scan_budget * d_hop / padded(d_shifts));
    const std::vector<char> is_scanned = scanned_rows(plan, sets, d_frames, most_rows);
    std::set<int> groups;
    for (const PairSet& set : sets) {
        add_template(set, is_scanned);
        groups.insert(d_templates.back().group);
    }

    // Noise may pass once in 50 frames' time, since a closer look costs about as much as a frame.
    // A few pairs must pass at all, though: a third of their coherence is left in a bad window.
    const double tries = static_cast<double>(d_frames * plan.frame_len()) / d_hop * d_shifts;
    while (evidence_of_sum(d_threshold, static_cast<int>(groups.size())) < std::log(50 * tries))
        d_threshold += 0.25F;
    d_threshold = std::min(d_threshold, static_cast<float>(size * d_frames / 3));

    d_sums.reset((d_span + 1) * 2 * d_kinds, d_shifts);
    d_sizes.resize(d_sums.rows());
    const int centre = plan.fft_len() / 2;
    const int lowest_bin = 2 * (plan.begin_column() - centre) - d_reach - d_stretch;
    fill_phasor(0, -static_cast<double>(lowest_bin) / d_fft.size(), d_mixer.data(), plan.fft_len());
}

/// As many sets as the budget allows: two that mark the frame, and then those that bring the most.
std::vector<PairSet> PairScanner::choose_sets() const
{
    const int budget =
        std::clamp(scan_budget * d_hop / padded(d_shifts), std::clamp(d_hop / 4, 256, 768), 768);
    const int share = std::clamp(static_cast<int>(d_pairs.sets().size()), 1, 4);
    std::vector<PairSet> sets;
    for (const PairSet& set : d_pairs.sets())
        sets.push_back(set.thinned(budget / share, d_plan.fft_len() / 2, steady_carriers));

    // Steps of the golden ratio spread equal sets over the frame, and so over its fades.
    const auto value = [&](const PairSet& set) {
        const double scatter = std::fmod(set.rows.front() * std::numbers::phi, 1.0);
        return static_cast<double>(set.columns.size() * set.rows.size()) * d_pairs.worth(set.kind) *
               (1 - 0.2 * scatter);
    };
    std::ranges::sort(sets, std::greater(), value);
    int marks = 0;
    std::ranges::stable_partition(
        sets, [&](const PairSet& set) { return set.marks_frame && ++marks <= 2; });
    size_t taken = 0;
    for (int used = 0; taken < sets.size() && used < budget; ++taken)
        used += static_cast<int>(sets[taken].columns.size()) + 4; // each set has a cost of its own
    sets.resize(taken);
    return sets;
}

void PairScanner::add_template(const PairSet& set, std::span<const char> is_scanned)
{
    const int spacing = d_pairs.spacings()[set.kind];
    const int group = set.kind + (set.marks_frame ? d_kinds : 0);
    Template& added =
        d_templates.emplace_back(Template{set.kind, group, {}, set.weights, set.size(), {}});
    for (const int column : set.columns)
        added.starts.push_back(2 * (column - d_plan.begin_column()) + d_stretch +
                               static_cast<int>(std::lrint(
                                   d_clock_offset * (2 * column + spacing - d_plan.fft_len()))));
    for (int frame = 0; frame < d_frames; ++frame) {
        for (const int own_row : set.rows) {
            if (is_scanned[own_row] == 0)
                continue;
            const int row = frame * d_plan.rows() + own_row;
            const double window =
                static_cast<double>(d_plan.window_start(row)) / (1 + d_clock_offset);
            const double lead = d_plan.has_prefix() ? d_plan.cp_len(row) / 2.0 : 0;
            const auto hops = static_cast<int>(std::lrint((window - lead) / d_hop));
            const double late = (1.0 * hops * d_hop - window) * (1 + d_clock_offset);
            added.uses.push_back({hops, phasor(-spacing * late / d_plan.fft_len())});
            d_span = std::max(d_span, hops);
        }
    }
}

int PairScanner::slot(int64_t start, int group) const
{
    const int ring = d_span + 1;
    return static_cast<int>((start % ring + ring) % ring) * 2 * d_kinds + group;
}

void PairScanner::seek(int64_t position, int64_t earliest)
{
    d_start = position / d_hop;
    d_window = std::max(d_start, earliest / d_hop);
    d_sums.reset(d_sums.rows(), d_shifts);
    std::ranges::fill(d_sizes, 0.0F);
}

void PairScanner::step(std::vector<ScanPeak>& peaks)
{
    for (; d_window <= d_start + d_span; ++d_window)
        take_window(d_window);
    find_peaks(peaks);
    ++d_start;
}

void PairScanner::take_window(int64_t window)
{
    d_products.reset(d_products.rows(), d_bins);
    float live_antennas = 0;
    for (const SampleHistory& history : d_streams.searched())
        live_antennas += add_products(history, window * d_hop) ? 1 : 0;
    if (live_antennas == 0)
        return;
    const Elementwise& kernels = elementwise();
    for (const Template& each : d_templates) {
        correlate_pairs(each.starts, each.weights.data(), d_products[each.kind], d_shifts,
                        d_work.data());
        for (const Use& use : each.uses) {
            if (window - use.hops < d_start)
                break;
            const int row = slot(window - use.hops, each.group);
            kernels.add_scaled(d_sums[row], d_work.data(), use.turn, d_sums[row], d_sums.stride());
            d_sizes[row] += live_antennas * each.size;
        }
    }
}

/// Returns whether the window holds anything.
bool PairScanner::add_products(const SampleHistory& history, int64_t first)
{
    const Elementwise& kernels = elementwise();
    kernels.multiply(d_streams.window(history, first, d_plan.fft_len(), d_padded), d_mixer.data(),
                     d_samples.data(), d_plan.fft_len());
    d_fft.forward(d_samples.data(), d_spectrum.data());
    if (d_spectrum[0] == cf32() && d_spectrum[1] == cf32())
        return false;
    for (int bin = d_fft.size(); bin < d_bins; ++bin)
        d_spectrum[bin] = d_spectrum[bin - d_fft.size()];
    keep_phases(d_spectrum.data(), d_bins);
    for (int kind = 0; kind < d_products.rows(); ++kind) {
        const int apart = 2 * d_pairs.spacings()[kind];
        kernels.multiply_conj(d_spectrum.data(), &d_spectrum[apart], d_work.data(), d_bins - apart);
        kernels.add_scaled(d_products[kind], d_work.data(), 1, d_products[kind], d_bins - apart);
    }
    return true;
}

/// Of the present start, whose place in the ring is then free.
void PairScanner::take_scores()
{
    const Elementwise& kernels = elementwise();
    const int count = d_sums.stride();
    std::ranges::fill(d_scores, 0.0F);
    std::ranges::fill(d_marks, 0.0F);
    for (int group = 0, row = slot(d_start, 0); group < 2 * d_kinds; ++group, ++row) {
        if (d_sizes[row] == 0)
            continue;
        kernels.add_power(d_sums[row], 1 / d_sizes[row],
                          (group < d_kinds ? d_scores : d_marks).data(), count);
        std::fill_n(d_sums[row], count, cf32());
        d_sizes[row] = 0;
    }
    kernels.add_multiple(d_scores.data(), d_marks.data(), 1, d_scores.data(), count);
}

void PairScanner::find_peaks(std::vector<ScanPeak>& peaks)
{
    constexpr float near_best = 0.7F; // an offset between two of the grid loses that much
    take_scores();
    const float best = *std::max_element(d_scores.begin(), d_scores.begin() + d_shifts);
    if (best < d_threshold)
        return;
    for (int shift = 1; shift + 1 < d_shifts; ++shift) {
        const float* const score = &d_scores[shift];
        if (*score < std::max(near_best * best, d_threshold) || *score <= score[-1] ||
            *score < score[1])
            continue;
        const double between =
            parabola_top(std::sqrt(score[-1]), std::sqrt(*score), std::sqrt(score[1]));
        const auto bonus = static_cast<float>(d_pairs.marking_bonus(d_marks[shift]));
        peaks.push_back({position(), (shift - d_reach + between) / 2, *score + bonus,
                         d_clock_offset, d_clock_error});
    }
}

} // namespace gr::fastfade
