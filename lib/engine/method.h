// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "grid/run.h"

#include <gnuradio/fastfade/channel_prior.h>

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::fastfade {

/// What a method found out about the channel.
struct ChannelReport {
    double power = 0;                 ///< the mean of |H|^2 over the cells in use
    double noise_variance = 0;        ///< per cell
    double doppler_spread = 0;        ///< half the spectrum's width, in cycles per symbol
    double doppler_centre = 0;        ///< cycles per symbol
    double delay_spread = 0;          ///< root mean square, in samples
    double iterations = 0;            ///< per symbol
    std::vector<double> antenna_snrs; ///< which add up to power / noise_variance
};

/// What a method makes of a run. Data cells follow each other symbol by symbol, in the order of
/// SymbolLayout::data_columns().
struct Detection {
    std::vector<cf32> symbols;   ///< the decision for each data cell
    std::vector<cf32> equalised; ///< each data cell before the decision
    std::vector<float> llrs;     ///< each bit of each data cell
    std::vector<cf32> response;  ///< the diagonal of the channel matrix, [symbols, fft_len]
    ChannelReport report;

    /// Keeps the memory.
    void clear()
    {
        symbols.clear();
        equalised.clear();
        llrs.clear();
        response.clear();
    }
};

/// A channel estimator joined to a detector.
class Method
{
public:
    virtual ~Method() = default;

    /// Takes the symbols that follow those of the last call, and overwrites `detection` with the
    /// result for all of them.
    virtual void process(const Run& run, Detection& detection) = 0;
    /// Forgets the channel: the next run does not follow on from the last.
    virtual void restart() = 0;
    /// The symbols that the method works on together. Its result does not depend on how a stream
    /// is cut into runs, as long as every cut is at a multiple of this.
    virtual int block_len() const { return 1; }
};

/// A method's settings by name, as text: {"basis_size", "3"}.
using MethodSettings = std::map<std::string, std::string>;

} // namespace gr::fastfade
