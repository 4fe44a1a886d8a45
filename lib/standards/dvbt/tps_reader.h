// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/dvbt/demodulator.h"
#include "standards/dvbt/tps.h"

namespace gr::fastfade::dvbt {

/// Collects the TPS signs of a stream. A radio that keeps losing samples may never give a frame's
/// worth in one lock, so the signs run on from each lock into the next.
class TpsReader
{
public:
    /// A new lock begins. Returns whether it follows on from the last. If not, the signs are gone.
    bool start(const Demodulator& demodulator);
    /// Takes the signs of the symbols from end() on, and returns what they complete.
    std::optional<Signalling> add(std::span<const float> signs);
    void finish(const Demodulator& demodulator);

    /// The indices, in the present lock, of the first sign and of the one after the last.
    int64_t origin() const { return d_origin; }
    int64_t end() const { return d_origin + std::ssize(d_signs); }

private:
    Mode d_mode;
    std::vector<float> d_signs; ///< 0 for a symbol that was missed
    int64_t d_origin = 0;
    bool d_is_read = false;
    double d_end_time = 0; ///< the sample at which the symbol end() would have begun
};

} // namespace gr::fastfade::dvbt
