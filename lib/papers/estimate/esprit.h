// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/dense_eigen.h"

#include <gnuradio/fastfade/constellation.h>

namespace gr::fastfade {

/// Paths, by ascending delay.
struct PathSet {
    std::vector<double> delays; ///< in samples
    std::vector<double> powers;
    double noise_variance = 0; ///< of the values that they were found in
};

/// The stretches of `columns`, which ascend, that step by `spacing` with no gap.
struct ColumnRun {
    int first_column;
    int length;
};
std::vector<ColumnRun> column_runs(std::span<const int> columns, int spacing);

/// Finds path delays in a frequency response that is sampled on evenly spaced carriers: their
/// number by Wax and Kailath's MDL, and their values by Roy and Kailath's ESPRIT, from a covariance
/// that is averaged forward and backward, and over windows along the band.
class Esprit
{
public:
    /// \param spacing carriers from one sample to the next
    /// \param window  samples in a window; it finds at most window - 1 paths
    Esprit(int fft_len, int cp_len, int spacing, int window);

    int spacing() const { return d_spacing; }
    int window() const { return d_sum.rows(); }

    /// Adds one symbol's `response`, by column, within `runs`.
    void add(const cf32* response, std::span<const ColumnRun> runs);
    void clear();

    /// Of the covariance of what was added.
    dense::Eigensystem<cf64> eigensystem() const;
    int count_by_mdl(const dense::Eigensystem<cf64>& system) const;
    /// The spacing leaves delays ambiguous: these are the ones nearest to the prefix.
    std::vector<double> delays(const dense::Eigensystem<cf64>& system, int count) const;
    /// Fits the powers, by least squares.
    PathSet fit(const dense::Eigensystem<cf64>& system, std::vector<double> delays) const;

private:
    int d_fft_len;
    int d_cp_len;
    int d_spacing;
    DenseMatrix d_sum;
    std::vector<cf64> d_samples;
    double d_windows = 0;
    double d_independent = 0; ///< the windows that would fit side by side
};

} // namespace gr::fastfade
