// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/cells/row_reader.h"

#include "dsp/elementwise.h"

#include <cmath>
#include <numbers>

namespace gr::fastfade {

RowReader::RowReader(const FramePlan& plan, const AntennaStreams& streams)
    : d_plan(plan), d_streams(streams), d_fft(plan.fft_len()), d_dc_offsets(streams.antennas()),
      d_known_power(plan.fft_len()), d_weights(plan.fft_len()), d_mixer(plan.fft_len()),
      d_samples(plan.fft_len()), d_cells(plan.fft_len()), d_work(plan.fft_len())
{
    const int size = plan.fft_len();
    const int centre = size / 2;
    for (int i = 0; i < size; ++i) {
        d_times.push_back(static_cast<float>(i) / static_cast<float>(size) - 0.5F);
        d_carriers.push_back(static_cast<float>(i - centre));
    }
    float total = 0;
    for (int row = 0; row < plan.rows(); ++row) {
        elementwise().add_power(plan.layout(row).known(), 1, d_known_power.data(), size);
        total += elementwise().sum(plan.layout(row).unknown_power(), size);
    }
    total += elementwise().sum(d_known_power.data(), size);
    for (float& power : d_known_power)
        power /= total;
}

int64_t RowReader::reach_back() const
{
    // A mean over 128 symbols takes next to nothing from a carrier at DC.
    return std::min(128 * d_plan.symbol_len(), 1 << 18);
}

void RowReader::aim(const Placement& placement)
{
    const int size = d_fft.size();
    const int centre = size / 2;
    d_placement = placement;
    fill_phasor(0, static_cast<double>(centre) / size - placement.carrier_offset, d_mixer.data(),
                size);
    for (int antenna = 0; antenna < antennas(); ++antenna)
        d_dc_offsets[antenna] = find_dc_offset(antenna);
}

/// The samples' mean, unless it could be the signal's own: by chance, or as a pilot at DC.
cf32 RowReader::find_dc_offset(int antenna) const
{
    constexpr float significant = 10; // times the variance of the mean of a signal without DC
    constexpr float strongest_fade = 4;
    const int size = d_fft.size();
    const auto start = static_cast<int64_t>(d_placement.start);
    const int64_t end = start + d_plan.frame_len();
    const auto level = d_streams.level(antenna, std::min(start, end - reach_back()), end);
    const float band = static_cast<float>(d_plan.width()) / static_cast<float>(size);
    const auto column = size / 2 - std::lrint(d_placement.carrier_offset * size);
    const float own = significant / (band * std::max(level.count, 1.0F)) +
                      strongest_fade * d_known_power[(column % size + size) % size];
    return std::norm(level.mean) > own * level.power ? level.mean : 0;
}

void RowReader::read(int row, int antenna, cf32* cells)
{
    const int size = d_fft.size();
    const int centre = size / 2;
    const double exact = d_placement.position(d_plan.window_start(row));
    const int64_t first = std::llrint(exact);
    const double cycles = d_placement.phase + d_placement.carrier_offset *
                                                  (static_cast<double>(first) - d_placement.start);
    d_streams.mix(antenna, first, d_dc_offsets[antenna],
                  phasor(-cycles) / std::sqrt(static_cast<float>(size)), d_mixer, d_samples.data());
    d_fft.forward(d_samples.data(), d_cells.data());
    undo_stretch();

    const double slope = (exact - static_cast<double>(first)) / size - d_placement.clock_offset / 2;
    fill_phasor(-slope * centre, slope, d_work.data(), size);
    elementwise().multiply(d_cells.data(), d_work.data(), cells, size);
}

/// A clock offset e moves carrier k to k (1 + e). The transform there is a Taylor series, whose
/// term m is (-2 pi j e k)^m / m! times the FFT of the samples weighted by time^m.
void RowReader::undo_stretch()
{
    constexpr double negligible = 0.01; // of the outermost cells, at the window's very ends
    const Elementwise& kernels = elementwise();
    const int size = d_fft.size();
    const double turn = 2 * std::numbers::pi * d_placement.clock_offset;
    const double reach = std::abs(turn) * d_plan.outermost_carrier() / 2;
    cf32 quarter_turns = 1;
    double bound = reach;
    for (int term = 1; bound > negligible; ++term) {
        bound *= reach / (term + 1);
        if (term == 1)
            std::ranges::fill(d_weights, 1.0F);
        const auto factor = static_cast<float>(turn / term);
        for (int column = 0; column < size; ++column)
            d_weights[column] *= factor * d_carriers[column];
        quarter_turns *= cf32(0, -1);
        kernels.weigh(d_samples.data(), d_times.data(), d_samples.data(), size);
        d_fft.forward(d_samples.data(), d_work.data());
        kernels.weigh(d_work.data(), d_weights.data(), d_work.data(), size);
        kernels.add_scaled(d_cells.data(), d_work.data(), quarter_turns, d_cells.data(), size);
    }
}

} // namespace gr::fastfade
