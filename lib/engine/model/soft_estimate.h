// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/gemm.h"
#include "engine/model/run_shape.h"

#include <array>
#include <utility>

namespace gr::fastfade {

/// The most polynomials that the engine expands a gain in.
constexpr int max_terms = 7;
/// No cell's variance is less. The equaliser subtracts one precision from another in float.
constexpr float least_cell_variance = 1e-4F;
/// A dead carrier gives its mean, with this much confidence.
constexpr float least_cell_precision = 1e-12F;

/// A row for each symbol and basis function: `planes[q][n]`.
template <typename T>
using Terms = std::array<Plane<T>, max_terms>;
template <typename T>
using PerAntenna = std::array<T, max_antennas>;
template <typename T>
using PerPort = std::array<T, max_ports>;

/// What each port sends in a symbol, by column.
struct SentCells {
    int ports = 1;
    PerPort<const cf32*> mean{};
    PerPort<const float*> variance{};
};

/// How often a busy data cell has been followed by an idle one, and the reverse. It starts as if
/// one block of each had been seen, of 12 cells as in LTE.
struct Switches {
    float busy_cells = 12;
    float to_idle = 1;
    float idle_cells = 12;
    float to_busy = 1;
};

/// What is believed of the sent cells, as Gaussians. Each plane has a row for each symbol.
struct SoftCells {
    /// The posterior.
    Plane<cf32> mean;
    Plane<float> variance;
    /// With two ports, what that makes of the cells that each sends, side by side.
    Plane<cf32> port_mean;
    Plane<float> port_variance;
    /// What the received cells say of a sent cell, apart from its own prior.
    Plane<cf32> equalised;
    Plane<float> precision;
    /// What the constellation and the code say of it: the *site* of expectation propagation.
    Plane<cf32> site_mean;
    Plane<float> site_variance;
    /// For each symbol, whether its layout stands for those two, as nothing is known; or nothing.
    std::vector<bool> is_fresh;
    /// Whether pilots pin the channel throughout, so that it is noise that makes a cell doubtful.
    bool are_anchored = true;
    /// What a decoder says of each of the run's bits, or nothing.
    std::vector<float> prior_llrs;
    /// For each symbol, whether the decoder has no more use for its LLRs; or nothing.
    std::vector<bool> is_decoded;
    Switches switches;

    /// Has to follow every change of a symbol's posterior.
    void update_ports(const RunShape& shape, int symbol)
    {
        if (shape.ports > 1)
            share_among_ports(shape, symbol);
    }
    SentCells sent(const RunShape& shape, int symbol) const
    {
        if (shape.ports == 1)
            return {1, {mean[symbol]}, {variance[symbol]}};
        return {shape.ports,
                {port_mean[symbol], port_mean[symbol] + shape.columns()},
                {port_variance[symbol], port_variance[symbol] + shape.columns()}};
    }
    bool is_open(int symbol) const { return is_decoded.empty() || !is_decoded[symbol]; }
    std::pair<const cf32*, const float*> sites(const RunShape& shape, int symbol) const
    {
        if (!is_fresh.empty() && is_fresh[symbol])
            return {shape.layouts[symbol]->known(), shape.layouts[symbol]->unknown_power()};
        return {site_mean[symbol], site_variance[symbol]};
    }

private:
    void share_among_ports(const RunShape& shape, int symbol);
};

/// What is believed of one antenna's channel and noise, on the scale of unit received power.
struct SoftChannel {
    int terms = 1;        ///< Legendre polynomials in the channel
    Terms<cf32> response; ///< the frequency response that goes with each: see port_pitch()
    Plane<cf32> residual; ///< received - channel * mean
    /// For each symbol, the mean square error on the diagonal of each port's channel matrix, and
    /// that off the diagonal, as the data cells meet it.
    std::vector<PerPort<float>> diagonal_error;
    std::vector<float> ici_error;
    double degrees_of_freedom = 0; ///< the complex values that were in effect fitted to the cells

    /// A cell's noise variance is its symbol's times its column's factor.
    std::vector<float> symbol_noise;
    AlignedVector<float> column_noise;

    /// The noise of a symbol that holds nothing of the signal: a dropout, or a burst that buries
    /// it.
    static constexpr float lost_noise = 1e3F;
    bool is_lost(int symbol) const { return symbol_noise[symbol] >= lost_noise; }
    /// Leaves a lost symbol lost.
    void set_noise(int symbol, double noise)
    {
        if (!is_lost(symbol))
            symbol_noise[symbol] = static_cast<float>(noise);
    }
};

/// The present estimate: the estimator and the detector each refine their part from the other's.
struct SoftEstimate {
    SoftCells cells;
    PerAntenna<SoftChannel> channels;
};

/// The first symbols of a run at one antenna: what the kernels work on.
struct AntennaRun {
    const RunShape& shape;
    int symbols;
    const Plane<cf32>& received;
    const SoftCells& cells;
    SoftChannel& channel;

    AntennaRun first(int count) const { return {shape, count, received, cells, channel}; }
    SentCells sent(int symbol) const { return cells.sent(shape, symbol); }
    const cf32* response(int term, int symbol, int port) const
    {
        return channel.response[term][symbol] + port * port_pitch(shape.fft_len);
    }
};
using AntennaRuns = std::span<const AntennaRun>;

} // namespace gr::fastfade
