// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support.h"

#include <gnuradio/fastfade/description.h>

namespace gr::fastfade {

/// A known symbol, and seven with a pilot on every fourth carrier.
inline Description small_description()
{
    Description description;
    description.sample_rate = 1e6;
    std::mt19937 random(1);
    for (int row = 0; row < 8; ++row) {
        std::vector<int> data;
        std::vector<int> pilots;
        std::vector<cf32> values;
        for (int carrier = -24; carrier <= 24; ++carrier)
            (row == 0 || carrier % 4 == 0 ? pilots : data).push_back(carrier);
        while (values.size() < pilots.size())
            values.emplace_back(turn(random() % 4 / 4.0));
        description.symbols.emplace_back(64, data, Constellation(Modulation::qpsk), pilots, values);
        description.cp_lens.push_back(8);
    }
    return description;
}

} // namespace gr::fastfade
