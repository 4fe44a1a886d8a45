// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/tps_reader.h"

#include <cmath>

namespace gr::fastfade::dvbt {

/// The time between two locks gives the fewest symbols that were missed, and the scattered pilots
/// their number modulo 4. That is exact where less than 3 symbols were lost.
bool TpsReader::start(const Demodulator& demodulator)
{
    constexpr int most_signs = 6 * frame_symbols;
    constexpr double timing_doubt = 0.5; // symbols
    const int64_t index = demodulator.index();
    const double elapsed = (demodulator.start_of(index) - d_end_time) / demodulator.period();
    const bool follows =
        demodulator.mode() == d_mode && elapsed < frame_symbols && std::ssize(d_signs) < most_signs;
    int64_t missed = std::llround(std::ceil(elapsed - timing_doubt));
    while ((end() + missed - index) % pilot_phases != 0)
        ++missed;
    d_signs.resize(follows ? std::max<int64_t>(0, std::ssize(d_signs) + missed) : 0);
    d_mode = demodulator.mode();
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

void TpsReader::finish(const Demodulator& demodulator)
{
    if (d_is_read || demodulator.index() - end() > Demodulator::block_symbols) {
        d_signs.clear();
        d_origin = demodulator.index();
    }
    d_end_time = demodulator.start_of(end());
}

} // namespace gr::fastfade::dvbt
