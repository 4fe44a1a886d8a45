// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/tps_reader.h"

#include <cmath>

namespace gr::fastfade::dvbt {

/// The time between two locks gives the fewest symbols that were missed, and the scattered pilots
/// their number modulo 4. That is exact where less than 3 symbols were lost.
bool TpsReader::start(Mode mode, int64_t index, SampleTime time)
{
    constexpr int most_signs = 6 * frame_symbols;
    constexpr double timing_doubt = 0.5; // symbols
    const double elapsed = (time - d_end_time) / mode.symbol_len();
    const bool follows =
        mode == d_mode && elapsed < frame_symbols && std::ssize(d_signs) < most_signs;
    int64_t missed = std::llround(std::ceil(elapsed - timing_doubt));
    while ((end() + missed - index) % pilot_phases != 0)
        ++missed;
    d_signs.resize(follows ? std::max<int64_t>(0, std::ssize(d_signs) + missed) : 0);
    d_mode = mode;
    d_origin = index - std::ssize(d_signs);
    d_is_read = false;
    return follows;
}

std::optional<Signalling> TpsReader::add(std::span<const float> signs)
{
    d_signs.insert(d_signs.end(), signs.begin(), signs.end());
    for (size_t back = 0; back < signs.size(); ++back) {
        const auto known = std::span(d_signs).first(d_signs.size() - back);
        if (const auto signalling = read_tps(d_mode, known, d_origin + std::ssize(known))) {
            d_is_read = true;
            return signalling;
        }
    }
    return std::nullopt;
}

void TpsReader::restart(int64_t index)
{
    d_signs.clear();
    d_origin = index;
    d_is_read = false;
}

void TpsReader::finish(int64_t index, SampleTime time)
{
    if (d_is_read || index != end())
        restart(index);
    d_end_time = time;
}

} // namespace gr::fastfade::dvbt
