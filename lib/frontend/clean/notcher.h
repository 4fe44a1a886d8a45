// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/clean/periodogram.h"

#include <gnuradio/fastfade/frame.h>

namespace gr::fastfade {

/// Finds the narrowband interference in half-overlapping windows of a stream. Their Hann weights
/// add up to 1, so what it finds in each can simply be subtracted.
class Notcher
{
public:
    /// A tone takes 4 to 6 bins: a fifth of a carrier of 802.11, and 0.3% of any band.
    static constexpr int window_len = 2048;
    static constexpr int hop = window_len / 2;
    /// A window is judged together with this many on either side.
    static constexpr int reach = 2;

    explicit Notcher(const SignalTraits& traits);

    void forget() { d_count = d_bare_windows = 0; }
    /// Takes the next window, and judges the one `reach` before it. Returns the interference in
    /// that, or nothing.
    std::span<const cf32> push(const cf32* window);
    /// In the window that was judged, strongest first, with a sample rate of 1.
    const std::vector<Interferer>& interferers() const { return d_interferers; }
    /// Whether there is only rounding under them, in that window and those around it.
    bool is_bare() const { return d_bare_windows == depth; }

private:
    static constexpr int depth = 2 * reach + 1;

    void measure(const cf32* window, int row);
    void average_slots(int rows);
    float lasting_power(int bin) const;
    bool may_be_own(int begin, int end) const;
    double notch(int row, int begin, int end);

    Prominence d_prominence;
    int d_own_windows; ///< that the waveform's own narrow stretch may dominate
    float d_own_line;  ///< the most that one line of its preambles adds to a run of slots
    Periodogram d_periodogram;
    int64_t d_count = 0;
    // A row for each of the last windows. Powers are relative to that window's reference.
    Plane<cf32> d_spectra;
    Plane<float> d_bin_powers;
    Plane<float> d_slot_powers;
    int d_bare_windows = 0; ///< the last in a row

    std::vector<float> d_slots;
    Plane<cf32> d_found; ///< the interference's spectrum, and its samples
    std::vector<Interferer> d_interferers;
};

} // namespace gr::fastfade
