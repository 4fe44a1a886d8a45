// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/kalman_loop.h"

#include "papers/estimate/cell_evidence.h"
#include "papers/estimate/pilot_evidence.h"
#include "papers/model/pilot_clusters.h"

namespace gr::fastfade {
namespace {

class KalmanLoop : public PaperMethod
{
public:
    KalmanLoop(const MethodParts& parts, bool pilots_first)
        : d_model(parts.tracking_model()),
          d_filter(d_model.dynamics(parts.ar_order(d_model, 1)), parts.prior.powers),
          d_pilots(d_model, parts.settings.flag("ici_covariance", true), every_pilot),
          d_cells(d_model.fft_len()), d_detector(parts.deciding_detector("qr")),
          d_channel(d_model.basis(), d_model.fft_len()),
          d_max_iterations(parts.settings.integer("iterations", 10, 1, 100)),
          d_pilots_first(pilots_first), d_keep_best(parts.settings.flag("keep_best", pilots_first)),
          d_received(padded(d_model.fft_len())),
          d_assumed(d_received.size()), d_latest{{}, HardDecisions(d_model.fft_len())},
          d_best(d_latest)
    {
        parts.require_pilots_to_track();
    }

    void receive(const AidedRun& run, DetectionWriter& writer) override
    {
        for (int symbol = 0; symbol < run.symbols(); ++symbol) {
            const SymbolLayout& layout = *run.layouts[symbol];
            std::copy_n(run.row(symbol), layout.fft_len(), d_received.begin());
            const bool silent = is_silent(run.row(symbol), layout.fft_len());
            if (silent)
                restart();
            const int iterations = iterate(layout, run.sent_row(symbol));
            d_filter.accept(d_best.proposal);
            d_cold = false;
            if (silent)
                restart();

            d_model.synthesise(d_best.proposal.coefficients, d_channel);
            writer.add(layout, d_channel, &d_best.decisions, prior().noise_variance, iterations);
            trace_paths(writer.trace(), d_best.proposal.coefficients, d_model.basis_size());
            if (writer.trace() != nullptr)
                writer.trace()->add("kept_iteration", d_best.iteration);
        }
    }

    void restart() override
    {
        d_filter.restart();
        d_cold = true;
    }

    const ChannelPrior& prior() const override { return d_model.prior(); }
    const Basis& basis() const override { return d_model.basis(); }

private:
    /// An estimate, and the decisions that follow from it.
    struct Attempt {
        PathKalman::Proposal proposal;
        HardDecisions decisions;
        int iteration = 0;
    };

    void detect(const SymbolLayout& layout, std::span<const cf64> coefficients)
    {
        d_model.synthesise(coefficients, d_channel);
        d_detector->detect(layout, d_received.data(), d_channel, d_latest.decisions);
    }

    /// One iteration. Every update starts from the prediction, or the symbol would count twice.
    void attempt(const SymbolLayout& layout, const PathEvidence& evidence)
    {
        d_filter.propose(evidence, d_latest.proposal);
        detect(layout, d_latest.proposal.coefficients);
        if (++d_latest.iteration == 1 || !d_keep_best ||
            d_latest.decisions.residual_power < d_best.decisions.residual_power)
            d_best = d_latest;
    }

    void attempt_with(const SymbolLayout& layout, const cf32* cells)
    {
        std::copy_n(cells, layout.fft_len(), d_assumed.begin());
        attempt(layout, d_cells.weigh(d_model, layout, d_received.data(), d_assumed.data(),
                                      d_filter.coefficients()));
    }

    /// Leaves the result in d_best, and returns the number of iterations.
    int iterate(const SymbolLayout& layout, const cf32* sent)
    {
        d_filter.predict();
        d_latest.decisions.start(layout);
        d_latest.iteration = 0;
        if (sent != nullptr) {
            attempt_with(layout, sent);
            return 1;
        }
        // With no past the prediction is zero, and nothing can be detected from it.
        if (d_pilots_first || d_cold)
            attempt(layout,
                    d_pilots.weigh(d_model, layout, d_received.data(), d_filter.coefficients()));
        else
            detect(layout, d_filter.coefficients());
        while (d_latest.iteration < d_max_iterations) {
            attempt_with(layout, d_latest.decisions.cells.data());
            if (d_latest.decisions.cells == d_assumed)
                break; // every further iteration would repeat this one
        }
        return d_latest.iteration;
    }

    PathModel d_model;
    PathKalman d_filter;
    PilotEvidence d_pilots;
    CellEvidence d_cells;
    std::unique_ptr<HardDetector> d_detector;
    BemChannel d_channel;
    int d_max_iterations;
    bool d_pilots_first;
    bool d_keep_best;
    bool d_cold = true;
    AlignedVector<cf32> d_received;
    AlignedVector<cf32> d_assumed;
    Attempt d_latest;
    Attempt d_best;
};

} // namespace

std::unique_ptr<PaperMethod> make_kalman_qr(const MethodParts& parts)
{
    return std::make_unique<KalmanLoop>(parts, false);
}

std::unique_ptr<PaperMethod> make_sin_kalman(const MethodParts& parts)
{
    return std::make_unique<KalmanLoop>(parts, true);
}

} // namespace gr::fastfade
