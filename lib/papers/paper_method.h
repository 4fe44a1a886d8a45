// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/method.h"
#include "papers/detect/hard_detector.h"
#include "papers/trace.h"

namespace gr::fastfade {

/// A run, with the cells that were sent in its first symbols where a test or training gives them.
struct AidedRun : Run {
    std::span<const cf32> sent; ///< [first symbols, fft_len]

    /// Null where the symbol's cells are not given.
    const cf32* sent_row(int symbol) const;
    AidedRun aided_part(int first, int count) const;
};

/// Gathers a Detection, and a Trace where one is wanted, symbol by symbol.
class DetectionWriter
{
public:
    /// Empties both.
    DetectionWriter(Detection& detection, Trace* trace);

    Trace* trace() const { return d_trace; }

    /// \param decisions      null where the method only estimates
    /// \param noise_variance scales the LLRs, unless the decisions' residual is larger
    void add(const SymbolLayout& layout, const BemChannel& channel, const HardDecisions* decisions,
             double noise_variance, int iterations);
    /// Writes the report: power and iterations as measured, the rest from the prior.
    void finish(const ChannelPrior& prior);

private:
    Detection& d_detection;
    Trace* d_trace;
    double d_energy = 0;
    size_t d_cells = 0;
    size_t d_iterations = 0;
    size_t d_symbols = 0;
};

/// A method of the papers. Each rests on a prior, can be given the sent cells, and can be traced.
class PaperMethod : public Method
{
public:
    void process(const Run& run, Detection& detection) final;
    void process(const AidedRun& run, Detection& detection, Trace* trace);

    /// As process(), but adds to what `writer` has.
    virtual void receive(const AidedRun& run, DetectionWriter& writer) = 0;
    /// False where the estimate rests on the pilots whatever else is known.
    virtual bool uses_sent() const { return true; }
    /// Whether a stream must start with symbols whose cells are given.
    virtual bool needs_sent() const { return false; }
    /// The one in use: given, or learnt.
    virtual const ChannelPrior& prior() const = 0;
    /// The one that the traced coefficients are in.
    virtual const Basis& basis() const = 0;
};

/// Adds the trace of a symbol's path coefficients, where a trace is wanted.
void trace_paths(Trace* trace, std::span<const cf64> coefficients, int basis_size);

/// Whether a symbol is all zeros, as it is in a gap or where it held NaN.
bool is_silent(const cf32* cells, int fft_len);

} // namespace gr::fastfade
