// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/decoder.h"
#include "engine/engine.h"

#include <limits>

namespace gr::fastfade {

/// The passes from one start: it refines, with the decoder in the loop, until the check holds or
/// nothing changes any more.
class TurboLoop
{
public:
    TurboLoop(Engine& engine, Decoder& decoder) : d_engine(engine), d_decoder(decoder) {}

    struct End {
        Verdict verdict; ///< the last one
        int passes;
    };
    End run(const Start& start, int most_passes);

private:
    bool is_steady(double variance, int failures);

    Engine& d_engine;
    Decoder& d_decoder;
    std::vector<float> d_extrinsic;
    // After the last pass:
    double d_variance = std::numeric_limits<double>::infinity();
    double d_noise = 0;
    int d_failures = 0;
};

} // namespace gr::fastfade
