// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/antenna_streams.h"
#include "frontend/find/preamble_match.h"
#include "frontend/find/repetition_search.h"
#include "frontend/placement.h"
#include "frontend/symbol_transform.h"

namespace gr::fastfade {

/// Finds preambles in two steps, on all antennas at once. The repetition gives a rough start, and
/// the carrier offset up to a multiple of one cycle per period. The known symbol's delay profile
/// then gives that multiple and the timing, and shows whether there is a frame at all.
class PreambleFinder
{
public:
    /// \param head the frame's first symbols, of which the wholly known ones may be used
    PreambleFinder(const Preamble& preamble, std::span<const SymbolLayout* const> head);

    /// For streams that suit next().
    static SampleHistory make_history(const Preamble& preamble);
    /// The next frame, or nothing where the streams have no more yet.
    std::optional<Placement> next(const AntennaStreams& streams);
    /// The frame that next() last gave has a header, and lasts to `end`. It is not found again, but
    /// nothing else is skipped: a short header lets a false frame pass, just before a true one.
    void take(int64_t end);
    /// Starts a new stream, at position 0.
    void restart();
    /// No frame that is yet to be found starts before this.
    int64_t position() const;
    /// How many samples after a frame's start next() needs to find it.
    int lookahead() const;

private:
    using Fit = PreambleMatch::Fit;

    std::optional<Placement> verify(Histories streams, const Repetition& rough);
    void read(const SampleHistory& stream, const Repetition& found, int64_t window,
              double carrier_offset);
    void measure(Histories streams, const Repetition& found, int64_t window);
    void undo_cables(const AntennaStreams& streams, const Repetition& found,
                     Placement& placement) const;
    Fit fit_still();
    Fit fit_fast(const Fit& still, const Repetition& found);
    double offset_left(Histories streams, const Repetition& found, const Placement& placement);

    Preamble d_preamble;
    /// The symbol before the reference, if any, the reference, and the known ones after it.
    std::vector<const SymbolLayout*> d_known;
    int d_first_known;
    RepetitionSearch d_search;
    PreambleMatch d_profiles;
    float d_plain_surprise;
    int d_last_shift = 0;
    int64_t d_last_start = 0;
    /// Whether that frame is so far above the noise that no faint one survives under it.
    bool d_last_is_strong = false;
    std::optional<int64_t> d_taken; ///< the start of the last that had a header

    SymbolTransform d_transform;
    Fft d_fft;
    AlignedVector<cf32> d_cells;
    Plane<cf32> d_responses;
};

} // namespace gr::fastfade
