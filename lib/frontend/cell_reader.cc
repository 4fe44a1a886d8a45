// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/cell_reader.h"

#include "dsp/elementwise.h"

#include <algorithm>

namespace gr::fastfade {

CellReader::CellReader(const FramePlan& plan, const AntennaStreams& streams)
    : d_plan(plan), d_streams(streams), d_transform(plan.fft_len(), plan.outermost_carrier()),
      d_known_power(plan.fft_len())
{
    const int size = plan.fft_len();
    float total = 0;
    for (int row = 0; row < plan.rows(); ++row) {
        elementwise().add_power(plan.layout(row).known(), 1, d_known_power.data(), size);
        total += elementwise().sum(plan.layout(row).unknown_power(), size);
    }
    total += elementwise().sum(d_known_power.data(), size);
    for (float& power : d_known_power)
        power /= total;
}

int64_t CellReader::reach_back() const
{
    // A mean over 128 symbols takes next to nothing from a carrier at DC.
    return std::max<int64_t>(std::min(128 * d_plan.symbol_len(), most_dc_samples),
                             d_plan.frame_len());
}

void CellReader::aim(const Placement& placement, Histories histories, int64_t dc_first,
                     int64_t dc_last)
{
    d_placement = placement;
    d_histories = histories;
    for (size_t antenna = 0; antenna < histories.size(); ++antenna)
        d_dc_offsets.at(antenna) = d_streams.dc_offset(histories[antenna], dc_first, dc_last, 1, 0);
}

void CellReader::aim(const Placement& placement, Histories histories)
{
    constexpr float strongest_fade = 4; // of a pilot that the carrier offset has brought to DC
    const int size = d_plan.fft_len();
    const auto column = size / 2 - std::lrint(placement.carrier_offset * size);
    const float own_share = strongest_fade * d_known_power[(column % size + size) % size];
    const float band = static_cast<float>(d_plan.width()) / static_cast<float>(size);
    const int64_t end = placement.position(d_plan.frame_len()).nearest();

    d_placement = placement;
    d_histories = histories;
    for (size_t antenna = 0; antenna < histories.size(); ++antenna)
        d_dc_offsets.at(antenna) =
            d_streams.dc_offset(histories[antenna], end - reach_back(), end, band, own_share);
}

const cf32* CellReader::samples(int antenna, int64_t first, int count)
{
    const CableDelay& cable = d_placement.cables.at(antenna);
    if (!cable.matters() || d_histories.data() != d_streams.received().data())
        return d_streams.window(d_histories[antenna], first, count, d_padded);
    const int reach = cable.undo_reach();
    d_advanced.resize(count);
    cable.undo(d_streams.window(d_histories[antenna], first - reach, count + 2 * reach, d_padded) +
                   reach,
               d_advanced.data(), count);
    return d_advanced.data();
}

void CellReader::read(int row, int antenna, cf32* cells)
{
    const double elapsed = d_placement.elapsed(d_plan.window_start(row));
    const SampleTime body = d_placement.start + elapsed;
    d_transform.tune(d_placement.carrier_offset_after(elapsed + d_plan.fft_len() / 2.0),
                     d_placement.clock_offset);
    const SymbolTransform::Window window{
        .tail = d_plan.has_prefix() ? 0 : d_plan.cp_len(row),
        .early = body.fraction(),
        .dc_offset = d_dc_offsets.at(antenna),
        .turn = phasor(-d_placement.phase_after(elapsed - body.fraction()) - d_plan.turn(row))};
    d_transform.transform(samples(antenna, body.nearest(), d_transform.window_len(window.tail)),
                          window, cells);
}

} // namespace gr::fastfade
