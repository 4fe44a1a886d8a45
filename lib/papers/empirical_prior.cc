// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/empirical_prior.h"

#include <deque>
#include <stdexcept>

namespace gr::fastfade {
namespace {

/// Symbols that outlive the calls that brought them.
class StoredRun
{
public:
    int symbols() const { return static_cast<int>(d_layouts.size()); }
    AidedRun run() const { return {{d_pointers, d_cells}, d_sent}; }

    void add(const AidedRun& more)
    {
        for (const SymbolLayout* layout : more.layouts)
            d_pointers.push_back(&d_layouts.emplace_back(*layout));
        if (d_sent.size() == d_cells.size())
            d_sent.insert(d_sent.end(), more.sent.begin(), more.sent.end());
        d_cells.insert(d_cells.end(), more.cells.begin(), more.cells.end());
    }

private:
    std::deque<SymbolLayout> d_layouts;
    std::vector<const SymbolLayout*> d_pointers;
    std::vector<cf32> d_cells;
    std::vector<cf32> d_sent;
};

class EmpiricalPrior : public PaperMethod
{
public:
    // A stand-in prior of one path shows at once whether the settings and grid suit the method.
    EmpiricalPrior(std::unique_ptr<Method> blind, MethodForPrior make, int cp_len, int learning_len,
                   PriorLimits limits)
        : d_blind(std::move(blind)), d_make(std::move(make)), d_cp_len(cp_len),
          d_learning_len(learning_len), d_limits(limits), d_method(d_make({{0}, {1}, 0, 1}))
    {
    }

    void receive(const AidedRun& run, DetectionWriter& writer) override
    {
        int first = 0;
        while (!d_learnt && first < run.symbols()) {
            const int count = std::min(d_learning_len - d_stored.symbols(), run.symbols() - first);
            learn(run.aided_part(first, count), writer);
            first += count;
        }
        d_method->receive(run.aided_part(first, run.symbols() - first), writer);
    }

    void restart() override
    {
        d_learnt = false;
        d_stored = {};
    }

    int block_len() const override { return d_learnt ? d_method->block_len() : d_learning_len; }
    bool uses_sent() const override { return d_method->uses_sent(); }
    bool needs_sent() const override { return d_method->needs_sent(); }
    const ChannelPrior& prior() const override { return d_method->prior(); }
    const Basis& basis() const override { return d_method->basis(); }

private:
    /// A call that ends before `learning_len` symbols are there gets what can be learnt so far.
    void learn(const AidedRun& more, DetectionWriter& writer)
    {
        constexpr double least_snr = 0.5; // below it, a prior would be that of a gap
        const int earlier = d_stored.symbols();
        d_stored.add(more);
        d_blind->restart();
        d_blind->process(d_stored.run(), d_detection);
        const ChannelReport& report = d_detection.report;
        const bool has_signal = report.power > least_snr * report.noise_variance;
        remake_method();

        d_method->process(d_stored.run().aided_part(0, earlier), d_detection, nullptr);
        d_method->receive(more, writer);
        if (d_stored.symbols() == d_learning_len) {
            d_learnt = has_signal;
            d_stored = {};
        }
    }

    /// With as many paths as the method can take on this grid.
    void remake_method()
    {
        for (PriorLimits limits = d_limits;;) {
            const ChannelPrior learnt = learn_prior(d_stored.run(), d_detection, d_cp_len, limits);
            try {
                d_method = d_make(learnt);
                return;
            } catch (const std::invalid_argument&) {
                limits.max_paths = static_cast<int>(learnt.delays.size()) - 1;
                if (limits.max_paths == 0)
                    throw;
            }
        }
    }

    std::unique_ptr<Method> d_blind;
    MethodForPrior d_make;
    int d_cp_len;
    int d_learning_len;
    PriorLimits d_limits;
    std::unique_ptr<PaperMethod> d_method;
    bool d_learnt = false;
    StoredRun d_stored;
    Detection d_detection;
};

} // namespace

std::unique_ptr<PaperMethod> with_empirical_prior(std::unique_ptr<Method> blind,
                                                  MethodForPrior make, int cp_len, int learning_len,
                                                  PriorLimits limits)
{
    return std::make_unique<EmpiricalPrior>(std::move(blind), std::move(make), cp_len, learning_len,
                                            limits);
}

} // namespace gr::fastfade
