// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/placement.h"
#include "standards/dvbt/tps.h"

namespace gr::fastfade::dvbt {

/// Collects the TPS signs of a stream. A radio that keeps losing samples may never give a frame's
/// worth in one lock, so the signs run on from each lock into the next.
class TpsReader
{
public:
    /// A new lock begins, with the symbol `index` at `time`. Returns whether it follows on from the
    /// last. If not, the signs are gone.
    bool start(Mode mode, int64_t index, SampleTime time);
    /// Forgets the signs, and goes on from that symbol of the same lock.
    void restart(int64_t index);
    /// Takes the signs of the symbols from end() on, and returns what they complete.
    std::optional<Signalling> add(std::span<const float> signs);
    /// The lock ends before the symbol `index`, at `time`.
    void finish(int64_t index, SampleTime time);

    /// The indices, in the present lock, of the first sign and of the one after the last.
    int64_t origin() const { return d_origin; }
    int64_t end() const { return d_origin + std::ssize(d_signs); }

private:
    Mode d_mode;
    std::vector<float> d_signs; ///< 0 for a symbol that was missed
    int64_t d_origin = 0;
    bool d_is_read = false;
    SampleTime d_end_time; ///< at which the symbol end() would have begun
};

} // namespace gr::fastfade::dvbt
