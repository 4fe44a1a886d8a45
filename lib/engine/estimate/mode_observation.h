// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/model/ici_operator.h"
#include "engine/model/mode_basis.h"

namespace gr::fastfade {

/// What each symbol, taken alone, says about the channel, given the present beliefs about its
/// cells. With y = K c + w for the coefficients c, and W the inverse variance of w, K^H W K is
/// close to a diagonal D, and the observation is the Newton step c + D^-1 K^H W (y - K c).
/// Uncertain cells count as noise: their own power, and what they leak.
class ModeObservation
{
public:
    /// Makes room for `terms` of every symbol of the run.
    void reshape(const AntennaRun& run, Segments segments, int terms);
    /// Observes symbols `first` up to `end`.
    void observe(const AntennaRun& run, IciOperator& ici, int first, int end);
    /// A soft decision m with variance v leans towards its own cell's noise, so that conj(m) (y - h
    /// m) has the mean h v, not 0 (Stein's lemma). This takes that out of a row of K^H W (y - K c).
    void remove_bias(const AntennaRun& run, int symbol, cf32* gradient) const;
    /// Expresses what was observed of those symbols in `basis`. All later symbols become zero if
    /// `first` is 0.
    void project(const ModeBasis& basis, int terms, int first, int end);
    /// Takes a frequency out of the last projection, as Received::shift() does out of the cells.
    void shift(const RunShape& shape, double centre, double slope);
    /// Corrects the noise that was assumed, by a factor.
    void scale_noise(float factor);

    int terms() const { return d_terms; }
    /// The last projection, noise and all.
    const Terms<cf32>& coefficients() const { return d_coefficients; }
    /// D, the same for every mode of a segment.
    float precision(int term, int symbol, int segment) const
    {
        return d_precisions[term == 0 ? 0 : 1][symbol][segment];
    }
    /// W
    const float* weights(int symbol) const { return d_weights[symbol]; }

private:
    Segments d_segments{};
    int d_terms = 0;
    std::vector<float> d_columns; ///< that count, in each segment
    Terms<cf32> d_responses;
    Terms<cf32> d_coefficients;
    std::array<Plane<float>, 2> d_precisions; ///< of the first term, and of any other
    Plane<float> d_weights;
    Plane<cf32> d_weighted;
    Plane<float> d_work;
};

} // namespace gr::fastfade
