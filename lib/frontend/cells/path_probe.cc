// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/cells/path_probe.h"

#include "dsp/elementwise.h"
#include "grid/ofdm.h"

#include <bit>
#include <numeric>
#include <utility>

namespace gr::fastfade {
namespace {

/// Of each kind: so many rows show a weak path through its fades.
constexpr int probed_rows = 12;

/// A quick size that holds any row at any delay.
int probe_len(const FramePlan& plan)
{
    const int longest = std::ranges::max(plan.description().cp_lens);
    const auto least = static_cast<unsigned>(plan.symbol_len() + plan.fft_len() + longest + 1 +
                                             plan.fft_len() / 1024);
    const unsigned eighth = std::bit_ceil(least) / 8;
    for (const unsigned size : {5 * eighth, 6 * eighth})
        if (size >= least)
            return static_cast<int>(size);
    return static_cast<int>(8 * eighth);
}

} // namespace

PathProbe::PathProbe(const FramePlan& plan, const AntennaStreams& streams)
    : d_plan(plan), d_streams(streams), d_profile(plan), d_fft(probe_len(plan)),
      d_mixer(d_fft.size()), d_band(d_fft.size()), d_in(d_fft.size()), d_out(d_fft.size()),
      d_first_taps(d_profile.size()), d_summed_taps(d_profile.size()), d_powers(d_fft.size())
{
    const double bins_per_carrier = static_cast<double>(d_fft.size()) / plan.fft_len();
    const int lowest = plan.begin_column() - plan.fft_len() / 2;
    d_first_bin = static_cast<int>(std::lrint((lowest - 0.5) * bins_per_carrier));
    d_bins = static_cast<int>(plan.width() * bins_per_carrier);
    choose_sharp_rows();
    choose_other_rows();
}

void PathProbe::choose_sharp_rows()
{
    const int cycle = d_profile.sharp_rows().cycle;
    std::vector<int> rows = d_profile.sharp_rows().rows;
    if (cycle == 1) {
        for (const int row : evenly_chosen(rows, probed_rows))
            d_rows.push_back({row, -1, matched_filter(row)});
        return;
    }
    if (std::ssize(rows) == cycle)
        rows.push_back(rows.front() + d_plan.rows());
    const int runs =
        std::max(1, std::min<int>(std::ssize(rows), probed_rows + cycle / 2) / (cycle + 1));
    for (int run = 0; run < runs; ++run) {
        const size_t first = run * (rows.size() - cycle - 1) / std::max(runs - 1, 1);
        for (int step = 0; step <= cycle; ++step)
            d_rows.push_back({rows[first + step], step, matched_filter(rows[first + step])});
    }
}

void PathProbe::choose_other_rows()
{
    std::vector<int> known;
    std::vector<int> others;
    for (int row = 0; row < d_plan.rows(); ++row) {
        const SymbolLayout& layout = d_plan.layout(row);
        if (d_profile.sharp_rows().has(row))
            continue;
        if (d_plan.known_spacing(row) > 0)
            known.push_back(row);
        else if (layout.end_column() > layout.begin_column() && d_plan.cp_len(row) > 0)
            others.push_back(row);
    }
    for (const std::vector<int>* more : {&known, &others}) {
        const int wanted = std::max(probed_rows - static_cast<int>(d_rows.size()),
                                    more == &known ? probed_rows / 2 : 0);
        for (const int row : evenly_chosen(*more, wanted))
            d_rows.push_back({row, -1, matched_filter(row)});
    }
}

/// Tapered against sidelobes, and of unit energy. In a cycle only the evenly spaced cells count,
/// since their aliases cancel.
AlignedVector<cf32> PathProbe::matched_filter(int row)
{
    if (d_plan.known_spacing(row) == 0)
        return {};
    const std::span<const int> columns = d_plan.known_columns(row);
    std::vector<cf32> cells(d_plan.fft_len());
    const SharpRows& sharp = d_profile.sharp_rows();
    const bool is_in_cycle = sharp.cycle > 1 && sharp.has(d_plan.wrap(row));
    for (const int column : columns) {
        if (is_in_cycle &&
            !std::ranges::binary_search(columns, column + d_plan.known_spacing(row)) &&
            !std::ranges::binary_search(columns, column - d_plan.known_spacing(row)))
            continue;
        const double across =
            (column - columns.front() + 0.5) / (columns.back() - columns.front() + 1);
        cells[column] = d_plan.layout(row).known()[column] *
                        static_cast<float>(0.35 + 0.65 * std::sin(std::numbers::pi * across));
    }
    std::vector<cf32> samples;
    OfdmTransform(d_plan.fft_len()).modulate(cells, d_plan.cp_len(row), samples);
    samples.resize(d_fft.size());
    fill_phasor(0, -static_cast<double>(d_first_bin) / d_fft.size(), d_in.data(), d_fft.size());
    elementwise().multiply(samples.data(), d_in.data(), d_in.data(), d_fft.size());
    d_fft.forward(d_in.data(), d_out.data());
    AlignedVector<cf32> matched(d_bins);
    const float gain = 1 / std::sqrt(elementwise().energy(d_out.data(), d_bins));
    std::transform(d_out.begin(), d_out.begin() + d_bins, matched.begin(),
                   [&](cf32 bin) { return gain * std::conj(bin); });
    return matched;
}

const DelayProfile& PathProbe::look(const Placement& placement, int frames, const RowReader& reader)
{
    const int size = d_fft.size();
    fill_phasor(0, -placement.carrier_offset - static_cast<double>(d_first_bin) / size,
                d_mixer.data(), size);
    d_profile.clear();
    d_cp_lens.clear();
    d_prefixes.reshape(2 * frames * static_cast<int>(d_rows.size()) * d_streams.antennas(),
                       d_profile.size());
    d_clock_offset = placement.clock_offset;
    d_lag = static_cast<int>(std::lrint(d_plan.fft_len() / (1 + d_clock_offset)));
    for (int frame = 0; frame < frames; ++frame)
        for (int antenna = 0; antenna < d_streams.antennas(); ++antenna)
            look_at_frame(placement.later_by(frame * d_plan.frame_len()), antenna,
                          reader.dc_offset(antenna));
    return d_profile;
}

void PathProbe::look_at_frame(const Placement& placement, int antenna, cf32 dc_offset)
{
    int next_step = 0;
    for (const auto& [row, step, matched] : d_rows) {
        const double start = placement.position(d_plan.row_start(row));
        const int64_t whole = std::llrint(start);
        const cf32 turn =
            phasor(-placement.carrier_offset * (static_cast<double>(whole) - placement.start));
        d_streams.mix(antenna, whole - d_profile.reach(), dc_offset, turn, d_mixer, d_in.data());
        const int wanted_step = std::exchange(next_step, 0);
        if (!take_band())
            continue;
        correlate_prefix(d_plan.cp_len(row));
        if (matched.empty())
            continue;
        correlate_known(matched, start - static_cast<double>(whole));
        d_profile.add_taps(d_out.data(), row);
        if (step == 0 || step == wanted_step) {
            add_to_cycle(step);
            next_step = step + 1;
        }
    }
}

void PathProbe::add_to_cycle(int step)
{
    const int count = d_profile.size();
    if (step == 0) {
        std::copy_n(d_out.begin(), count, d_first_taps.begin());
        d_summed_taps = d_first_taps;
    } else if (step < d_profile.sharp_rows().cycle) {
        elementwise().add_scaled(d_summed_taps.data(), d_out.data(), 1, d_summed_taps.data(),
                                 count);
    } else {
        d_profile.add_cycle(d_summed_taps.data(), d_first_taps.data(), d_out.data());
    }
}

/// Leaves the taps in d_out, for a row that starts a fraction of a sample `late`.
void PathProbe::correlate_known(const AlignedVector<cf32>& matched, double late)
{
    const double slope = late / d_fft.size();
    fill_phasor(slope * d_first_bin, slope, d_in.data(), d_bins);
    elementwise().multiply(d_in.data(), matched.data(), d_in.data(), d_bins);
    elementwise().multiply(d_in.data(), d_band.data(), d_in.data(), d_bins);
    std::fill(d_in.begin() + d_bins, d_in.end(), cf32());
    d_fft.inverse(d_in.data(), d_out.data());
}

/// From d_in to d_band, with unit power in each bin. Returns whether there is anything.
bool PathProbe::take_band()
{
    constexpr float spur = 10; // times the mean power: one bin in 20,000 of a signal has more
    const Elementwise& kernels = elementwise();
    d_fft.forward(d_in.data(), d_band.data());
    const auto bins = static_cast<float>(d_bins);
    float mean = kernels.energy(d_band.data(), d_bins) / bins;
    if (!(mean > std::numeric_limits<float>::min()))
        return false;
    constexpr int most_rounds = 8; // each takes 10 dB off a spur. A constant is nothing else.
    float before = std::numeric_limits<float>::infinity();
    for (int round = 0; mean < before / 2; ++round) {
        if (round == most_rounds)
            return false;
        before = mean;
        std::fill_n(d_powers.begin(), d_bins, 0.0F);
        kernels.add_power(d_band.data(), 1 / before, d_powers.data(), d_bins);
        for (int bin = 0; bin < d_bins; ++bin)
            if (d_powers[bin] > spur)
                d_band[bin] /= std::sqrt(d_powers[bin]);
        mean = kernels.energy(d_band.data(), d_bins) / bins;
        if (!(mean > std::numeric_limits<float>::min()))
            return false;
    }
    kernels.scale(d_band.data(), 1 / std::sqrt(mean), d_band.data(), d_bins);
    return true;
}

/// Each half of the band by itself: a clock offset turns one against the other.
void PathProbe::correlate_prefix(int cp_len)
{
    if (cp_len == 0)
        return;
    const Elementwise& kernels = elementwise();
    const int delays = d_profile.size();
    const int first_row = 2 * static_cast<int>(d_cp_lens.size());
    for (int half = 0; half < 2; ++half) {
        const int from = half * (d_bins / 2);
        std::ranges::fill(d_in, cf32());
        std::copy_n(&d_band[from], d_bins / 2, &d_in[from]);
        d_fft.inverse(d_in.data(), d_out.data());
        kernels.multiply_conj(d_out.data(), &d_out[d_lag], d_in.data(), delays + cp_len);
        cf32* const sums = d_prefixes[first_row + half];
        cf32 sum = std::reduce(d_in.begin(), d_in.begin() + cp_len);
        for (int i = 0; i < delays; ++i) {
            sums[i] = sum;
            sum += d_in[i + cp_len] - d_in[i];
        }
    }
    d_cp_lens.push_back(cp_len);
    kernels.add_scaled(d_prefixes[first_row], d_prefixes[first_row + 1], 1, d_in.data(), delays);
    const double energy = static_cast<double>(d_bins) * cp_len;
    d_profile.add_prefix(
        d_in.data(), static_cast<float>(std::max(1.0, energy / d_fft.size()) / squared(energy)));
}

Residuals PathProbe::residuals(int delay) const
{
    // Each half of the band fades in its own way, which no number of rows in one frame averages.
    constexpr double fading_carriers = 2e-3;
    const double fft_len = d_plan.fft_len();
    // The mixer's turn over the lag, and that of each half's middle over what the lag is off.
    const double excess = d_lag - fft_len / (1 + d_clock_offset);
    const auto unmix = [&](int half) {
        const double middle = d_first_bin + d_bins * (1 + 2 * half) / 4.0;
        return phasor((static_cast<double>(d_first_bin) * d_lag - middle * excess) / d_fft.size());
    };
    std::array<PhaseTurn, 2> halves;
    PhaseTurn whole;
    for (int i = 0; i < std::ssize(d_cp_lens); ++i) {
        const double energy = static_cast<double>(d_bins) * d_cp_lens[i];
        const double count = std::max(1.0, energy / d_fft.size());
        const auto turn = [&](int half) {
            return std::complex<double>(unmix(half) *
                                        d_prefixes[2 * i + half][delay + d_profile.reach()]);
        };
        halves[0].add(turn(0), energy / 2, count / 2);
        halves[1].add(turn(1), energy / 2, count / 2);
        whole.add(turn(0) + turn(1), energy, count);
    }
    const Measured cycles = whole.cycles();
    const double apart = d_plan.width() / 2.0;
    const double twist =
        std::arg(halves[1].sum() * std::conj(halves[0].sum())) / (2 * std::numbers::pi);
    const double twist_variance =
        halves[0].cycles().variance + halves[1].cycles().variance + squared(fading_carriers);
    return {{cycles.value / fft_len, cycles.variance / squared(fft_len)},
            {twist / apart, twist_variance / squared(apart)},
            fft_len,
            whole.coherence()};
}

} // namespace gr::fastfade
