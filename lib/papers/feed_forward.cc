// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/feed_forward.h"

#include "dsp/require.h"
#include "papers/estimate/symbol_estimator.h"
#include "papers/model/pilot_clusters.h"

#include <chrono>

namespace gr::fastfade {
namespace {

class FeedForward : public PaperMethod
{
public:
    FeedForward(std::unique_ptr<SymbolEstimator> estimator, std::unique_ptr<HardDetector> detector)
        : d_estimator(std::move(estimator)), d_detector(std::move(detector)),
          d_channel(d_estimator->model().basis(), d_estimator->model().fft_len()),
          d_decisions(d_channel.fft_len()), d_received(padded(d_channel.fft_len())),
          d_sent(d_received.size())
    {
    }

    void receive(const AidedRun& run, DetectionWriter& writer) override
    {
        for (int symbol = 0; symbol < run.symbols(); ++symbol) {
            const SymbolLayout& layout = *run.layouts[symbol];
            std::copy_n(run.row(symbol), layout.fft_len(), d_received.begin());
            const cf32* sent = run.sent_row(symbol);
            if (sent != nullptr)
                std::copy_n(sent, layout.fft_len(), d_sent.begin());
            estimate(layout, sent == nullptr ? nullptr : d_sent.data(), writer.trace());
            d_estimator->write(d_channel);
            if (d_detector != nullptr) {
                d_decisions.start(layout);
                d_detector->detect(layout, d_received.data(), d_channel, d_decisions);
            }
            writer.add(layout, d_channel, d_detector == nullptr ? nullptr : &d_decisions,
                       prior().noise_variance, 1);
        }
    }

    void restart() override { d_estimator->restart(); }
    bool uses_sent() const override { return d_estimator->uses_sent(); }
    const ChannelPrior& prior() const override { return d_estimator->model().prior(); }
    const Basis& basis() const override { return d_estimator->model().basis(); }

private:
    void estimate(const SymbolLayout& layout, const cf32* sent, Trace* trace)
    {
        using Clock = std::chrono::steady_clock;
        const bool silent = is_silent(d_received.data(), layout.fft_len());
        if (silent)
            d_estimator->restart();
        const Clock::time_point start = trace == nullptr ? Clock::time_point{} : Clock::now();
        d_estimator->update(layout, d_received.data(), sent);
        if (trace != nullptr) {
            trace->add("seconds", std::chrono::duration<double>(Clock::now() - start).count());
            if (d_estimator->operations() > 0)
                trace->add("operations", d_estimator->operations());
        }
        trace_paths(trace, d_estimator->path_coefficients(), d_channel.basis_size());
        if (silent)
            d_estimator->restart();
    }

    std::unique_ptr<SymbolEstimator> d_estimator;
    std::unique_ptr<HardDetector> d_detector;
    BemChannel d_channel;
    HardDecisions d_decisions;
    AlignedVector<cf32> d_received;
    AlignedVector<cf32> d_sent;
};

std::unique_ptr<PaperMethod> join(std::unique_ptr<SymbolEstimator> estimator,
                                  const MethodParts& parts, const char* detector = "qr")
{
    return std::make_unique<FeedForward>(std::move(estimator), parts.detector(detector));
}

PilotFilterOptions cluster_options(const MethodParts& parts, int ar_order)
{
    return {ar_order,
            parts.settings.integer_or("all", every_pilot, "observation_len", inside_guards, 1,
                                      max_fft_len),
            parts.settings.flag("ici_covariance", true)};
}

std::unique_ptr<PaperMethod> make_lpi(const MethodParts& parts, bool lmmse)
{
    parts.require_pilots_throughout(std::max(2, resolvable_paths(parts.prior)),
                                    "to interpolate between");
    PathModel model(parts.grid, parts.prior, polynomial_basis(1, parts.grid.symbol_len()));
    return join(make_interpolating_estimator(std::move(model), lmmse), parts, "one-tap");
}

} // namespace

std::unique_ptr<PaperMethod> make_pilot_kalman(const MethodParts& parts)
{
    parts.require_pilots_to_track();
    const PathModel model = parts.tracking_model();
    const PilotFilterOptions options{parts.ar_order(model, 1), every_pilot,
                                     parts.settings.flag("ici_covariance", true)};
    return join(make_vector_estimator(model, options, true), parts);
}

std::unique_ptr<PaperMethod> make_vsvo(const MethodParts& parts)
{
    parts.require_pilots_to_track();
    const PathModel model(parts.grid, parts.prior, parts.basis());
    const PilotFilterOptions options = cluster_options(parts, parts.ar_order(model, 2));
    if (parts.settings.choice("update", "information", {"information", "covariance"}) ==
        "information")
        return join(make_vector_estimator(model, options, true), parts);
    constexpr size_t max_observed = 256; // an update's cost grows with their cube
    for (const SymbolLayout* layout : all_layouts(parts.grid)) {
        const size_t observed = observed_columns(*layout, options.observation_len).size();
        require(observed <= max_observed, "update 'covariance' takes at most ", max_observed,
                " observed pilots, not ", observed);
    }
    return join(make_covariance_estimator(model, options), parts);
}

std::unique_ptr<PaperMethod> make_vsso(const MethodParts& parts)
{
    for (const SymbolLayout* layout : all_layouts(parts.grid))
        require_decoupling(*layout, parts.prior);
    const PathModel model(parts.grid, parts.prior, parts.basis());
    return join(make_scalar_estimator(model, cluster_options(parts, parts.ar_order(model, 2))),
                parts);
}

std::unique_ptr<PaperMethod> make_bem_lmmse(const MethodParts& parts)
{
    parts.require_pilots_throughout(resolvable_paths(parts.prior), "one for each path");
    const PathModel model(parts.grid, parts.prior, parts.basis());
    return join(make_vector_estimator(model, cluster_options(parts, 1), false), parts);
}

std::unique_ptr<PaperMethod> make_ls_lpi(const MethodParts& parts)
{
    return make_lpi(parts, false);
}

std::unique_ptr<PaperMethod> make_lmmse_lpi(const MethodParts& parts)
{
    return make_lpi(parts, true);
}

} // namespace gr::fastfade
