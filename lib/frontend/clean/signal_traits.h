// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/grid.h>

namespace gr::fastfade {

/// What a waveform does of itself that could pass for interference. The defaults are those of
/// Gaussian noise that fills the band.
struct SignalTraits {
    /// One Gaussian sample in 500 million has this much more power than the mean.
    static constexpr float gaussian_crest = 20;

    int fft_len = 0;
    int symbol_len = 0;
    int longest_prefix = 0;
    /// If not, it is one multiplex, whose packets may be the same and share their samples.
    bool has_separate_frames = true;
    /// If not, the data may be the same in symbol after symbol, or in all cells of one.
    bool is_scrambled = true;
    double lowest = -0.5; ///< where it may lie, with any carrier offset, in cycles per sample
    double highest = 0.5;
    double occupied = 1; ///< the share of the band that a usual symbol fills
    float boost = 1;     ///< the strongest carrier's mean power, over the usual one's
    /// The same in a stream of the shortest frames; 0 where all have one length.
    float preamble_boost = 0;
    float crest = gaussian_crest; ///< the power of its highest peaks, over that around them
    float worst_crest = 0;        ///< the same with the worst data, where that is more
    int startup_samples = 0;      ///< from a transmitter's start, in which its peaks have no bound
    int narrow_samples = 0; ///< for which it may fill only a few carriers, as in a last symbol
    float improperness = 0; ///< |E x^2| / E |x|^2, which IQ imbalance also causes
};

/// SignalTraits::boost, for frames of these symbols.
float boost_of(std::span<const SymbolLayout* const> rows);

/// \param rows the symbols of a usual frame
/// \param most_offset the carrier offset that is searched, in carriers
SignalTraits traits_of(std::span<const SymbolLayout* const> rows, int cp_len, double most_offset,
                       bool is_scrambled);

} // namespace gr::fastfade
