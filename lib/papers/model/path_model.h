// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/dynamics.h"
#include "papers/model/bem_channel.h"

#include <gnuradio/fastfade/channel_prior.h>
#include <gnuradio/fastfade/grid.h>

#include <span>

namespace gr::fastfade {

double total_power(const ChannelPrior& prior);
/// The number of paths, or fewer where they lie less than a sample apart.
int resolvable_paths(const ChannelPrior& prior);
/// Root mean square, in samples.
double rms_delay_spread(const ChannelPrior& prior);
/// The prior's, but no more than 60 dB below the channel, which is what float can resolve.
double usable_noise_variance(const ChannelPrior& prior);
/// The power that leaks into a cell where every other cell has unit power.
double leaked_power(const ChannelPrior& prior, const Grid& grid);

/// The papers' model of a symbol: paths at known delays, each with its gain in a basis.
///
///     y = K(x) c + w        (Hijazi and Ros 2010, eq. 10)
///
/// The path coefficients c are ordered path by path: c[path * basis_size + q].
class PathModel
{
public:
    PathModel(const Grid& grid, ChannelPrior prior, Basis basis);

    int fft_len() const { return d_fft.size(); }
    int symbol_len() const { return d_symbol_len; }
    int paths() const { return d_steering.rows(); }
    int basis_size() const { return d_basis.size(); }
    int size() const { return paths() * basis_size(); }
    const ChannelPrior& prior() const { return d_prior; }
    const Basis& basis() const { return d_basis; }
    /// A path's turn of each column.
    const cf32* steering(int path) const { return d_steering[path]; }

    /// The AR model of a unit-power path.
    Dynamics dynamics(int order) const;
    /// Sets `channel`, which has the same basis, from path coefficients; to zero where they have
    /// run away.
    void synthesise(std::span<const cf64> path_coefficients, BemChannel& channel);
    /// The columns of K(cells), one in each row, after an unnormalised inverse FFT.
    const Plane<cf32>& regressors(const cf32* cells);

private:
    Fft d_fft;
    int d_symbol_len;
    ChannelPrior d_prior;
    Basis d_basis;
    Plane<cf32> d_window;
    Plane<cf32> d_steering;
    Plane<cf32> d_regressors;
    Plane<cf32> d_buffers;
    std::vector<cf32> d_weights;
};

} // namespace gr::fastfade
