// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/preamble.h"
#include "sync/sample_history.h"
#include "sync/symbol_reader.h"

#include <optional>

namespace gr::fastfade {

/// Where a frame lies in a stream.
struct FrameTiming {
    int64_t start = 0;  ///< of the frame, by its first path
    int64_t window = 0; ///< of its first symbol's FFT, which puts every path inside the prefix
    double carrier_offset = 0; ///< cycles per sample
};

/// Finds preambles in two steps. The repetition is cheap to watch for, and its lag is short enough
/// to survive fast fading; it gives a rough start, and the carrier offset up to a multiple of one
/// cycle per period. The known symbol's impulse response then gives that multiple and the timing,
/// and shows whether there is a frame at all.
class FrameFinder
{
public:
    explicit FrameFinder(const Preamble& preamble);

    /// A history that suits next().
    SampleHistory make_history() const;
    /// The next frame, or nothing where the history has no more yet.
    std::optional<FrameTiming> next(const SampleHistory& history);
    /// Goes on searching with preambles that start at `position`.
    void seek(int64_t position);
    /// next() will not find this frame again. It skips nothing else, as a false frame with a short
    /// header can pass just before a true one.
    void take(const FrameTiming& frame) { d_taken = frame.start; }
    /// No frame that is yet to be found starts before this.
    int64_t position() const;
    /// How many samples after a frame's start next() needs to find it.
    int lookahead() const;

private:
    struct Repetition {
        std::complex<double> correlation;
        double score = 0; ///< 0 where the samples do not repeat
    };
    struct Response {
        float energy = 0;         ///< on the known carriers, times the concentration
        double concentration = 0; ///< the share of its energy that one prefix length holds
        int first_tap = 0;        ///< of those that matter for the FFT window
        int last_tap = 0;
        int first_strong_tap = 0;
    };

    int stretch_len() const;
    Repetition repetition(const SampleHistory& history, int64_t block) const;
    bool is_tone(const SampleHistory& history, const Repetition& found) const;
    std::optional<FrameTiming> verify(const SampleHistory& history, const Repetition& found);
    Response respond(int shift);

    Preamble d_preamble;
    int d_block_len;
    int d_window_blocks;
    int d_peak_delay;     ///< from a frame's start to the end of the window that repeats best
    int d_unaliased_taps; ///< after which the known symbol's response repeats
    double d_least_concentration;
    int64_t d_block = 0; ///< the end of the next window to look at
    int d_last_shift = 0;
    std::optional<int64_t> d_taken;

    SymbolReader d_reader;
    Fft d_fft;
    AlignedVector<cf32> d_matched; ///< the known symbol, tapered against sidelobes
    AlignedVector<cf32> d_cells;
    Plane<cf32> d_work;
    std::vector<float> d_profile;
};

} // namespace gr::fastfade
