// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/require.h"
#include "frontend/follow/frame_meter.h"
#include "standards/described/packet_code.h"

namespace gr::fastfade {
namespace {

/// Paths all over the prefix make carriers independent that are fft_len / cp_len apart. Shorter
/// channels are common, so allow four times that.
void require_known_cells_near_data(const FramePlan& plan, int port)
{
    const int size = plan.fft_len();
    const int farthest =
        std::max(8, std::min(4 * size / std::max(plan.usual_cp_len(), 1), size / 4));
    std::vector<int> distances(size, size);
    for (int row = 0; row < plan.rows(); ++row)
        for (const int column : plan.layout(row).pilot_columns())
            if (port < plan.layout(row).ports() && plan.layout(row).known(port)[column] != cf32())
                distances[column] = 0;
    for (int column = 1; column < size; ++column)
        distances[column] = std::min(distances[column], distances[column - 1] + 1);
    for (int column = size - 2; column >= 0; --column)
        distances[column] = std::min(distances[column], distances[column + 1] + 1);
    for (int row = 0; row < plan.rows(); ++row)
        for (const int column : plan.layout(row).data_columns())
            if (distances[column] > farthest &&
                (port == 0 || plan.layout(row).diversity() != Diversity::none))
                refuse(port == 0 ? "the" : "port 1's",
                       " channel cannot be estimated at data carrier ", column - size / 2,
                       ": the nearest known cell of any symbol is ", distances[column],
                       " carriers away, and must be within ", farthest,
                       ". Describe the pilots there, or make those cells opaque");
}

/// Any bits can be cut into frames anywhere, but a packet cannot.
void require_marked_start(const FramePlan& plan, const KnownPairs& pairs)
{
    require(pairs.period() == plan.rows(),
            "the start of a packet cannot be found: the known cells come again every ",
            pairs.period(),
            " symbol(s), up to a factor. Make those of one symbol differ from the rest");
}

size_t most_payload_bytes(const Description& description)
{
    if (!description.crc.empty())
        return PacketCode(description).max_payload_bytes();
    require(description.code.empty(), "a code needs a crc: crc16 or crc32");
    return (frame_bit_count(description) + 7) / 8;
}

} // namespace

WaveformInfo waveform_info(const Description& description)
{
    const FramePlan plan(description);
    const KnownPairs pairs = enough_pairs_of(plan);
    for (int port = 0; port < plan.ports(); ++port)
        require_known_cells_near_data(plan, port);
    if (description.continuous && !description.crc.empty())
        require_marked_start(plan, pairs);
    // A channel filter has to pass the signal at any offset that is searched.
    const double occupied =
        (2 * (plan.outermost_carrier() + plan.most_offset()) + 1) / plan.fft_len();
    return {description.name, description.sample_rate, std::min(occupied, 1.0),
            most_payload_bytes(description)};
}

} // namespace gr::fastfade
