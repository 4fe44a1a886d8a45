// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/antenna_decorrelator.h"
#include "frontend/delay_profiles.h"
#include "frontend/repetition_search.h"
#include "frontend/symbol_reader.h"

namespace gr::fastfade {

/// Where a frame lies in a stream.
struct FrameTiming {
    int64_t start = 0; ///< of the frame, by its first path
    int64_t window =
        0; ///< of its first symbol's FFT, which leaves the least power outside the prefix
    double carrier_offset = 0; ///< cycles per sample
    bool is_strong = false;    ///< so far above the noise that no faint frame survives under it
    /// To be undone where an interferer dominates. It has no prefix, so only in the samples can
    /// it be made the same at all antennas.
    std::array<CableDelay, max_antennas> cables{};
};

/// Finds preambles in two steps, on all antennas at once. The repetition gives a rough start, and
/// the carrier offset up to a multiple of one cycle per period. The known symbol's delay profile
/// then gives that multiple and the timing, and shows whether there is a frame at all.
class FrameFinder
{
public:
    /// \param head the frame's first symbols, of which the wholly known ones may be used
    FrameFinder(const Preamble& preamble, std::span<const SymbolLayout* const> head, int antennas);

    /// A history that suits next().
    SampleHistory make_history() const;
    /// The next frame, or nothing where the histories have no more yet.
    std::optional<FrameTiming> next(Histories antennas);
    /// A frame that next() found has a header, and lasts to `end`. It is not found again, but
    /// nothing else is skipped: a short header lets a false frame pass, just before a true one.
    void take(const FrameTiming& frame, int64_t end);
    /// Starts a new stream, at position 0.
    void restart();
    /// No frame that is yet to be found starts before this.
    int64_t position() const;
    /// How many samples after a frame's start next() needs to find it.
    int lookahead() const;

private:
    using Fit = DelayProfiles::Fit;

    Histories decorrelated(Histories antennas);
    std::optional<FrameTiming> verify(Histories streams, const Repetition& rough);
    void read(const SampleHistory& stream, const Repetition& found, int64_t window, int symbols,
              double carrier_offset);
    void measure(Histories streams, const Repetition& found, int64_t window);
    void measure_cables(Histories antennas, const Repetition& found, FrameTiming& timing) const;
    Fit fit_still();
    Fit fit_fast(const Fit& still, const Repetition& found);
    double offset_left(Histories streams, const Repetition& found, const FrameTiming& timing);

    Preamble d_preamble;
    /// The symbol before the reference, if any, the reference, and the known ones after it.
    std::vector<const SymbolLayout*> d_known;
    int d_first_known;
    RepetitionSearch d_search;
    DelayProfiles d_profiles;
    AntennaDecorrelator d_decorrelator;
    std::vector<SampleHistory> d_streams; ///< its output, where there are several antennas
    float d_plain_surprise;
    int d_last_shift = 0;
    std::optional<int64_t> d_taken; ///< the start of the last frame

    SymbolReader d_reader;
    Fft d_fft;
    AlignedVector<cf32> d_cells;
    Plane<cf32> d_responses;
};

} // namespace gr::fastfade
