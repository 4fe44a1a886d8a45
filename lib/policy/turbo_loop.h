// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/engine.h"
#include "policy/decoder.h"

namespace gr::fastfade {

/// The passes that follow an engine's first, until the check holds or more of them would not help.
class TurboLoop
{
public:
    TurboLoop(Engine& engine, Decoder& decoder) : d_engine(engine), d_decoder(decoder) {}

    struct End {
        Verdict verdict; ///< the last one
        int passes = 0;
        double information = 0;   ///< in each of the last LLRs, where there is a check
        bool is_hopeless = false; ///< whether the noise is too strong even for the true channel
    };
    End run(int most_passes);

private:
    End with_check(int most_passes);
    End without_check(int least_passes, int most_passes);
    bool is_long_track() const;
    bool is_hopeless(double first_information) const;
    bool is_steady(std::span<const double> information) const;
    void next_pass(int passes);

    Engine& d_engine;
    Decoder& d_decoder;
    std::vector<float> d_extrinsic;
    std::vector<bool> d_is_decoded;
    bool d_was_partial = false; ///< whether the last pass left the channel as it was
};

} // namespace gr::fastfade
