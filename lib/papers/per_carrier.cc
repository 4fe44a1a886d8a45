// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/per_carrier.h"

#include "dsp/require.h"
#include "papers/model/pilot_clusters.h"

#include <cmath>
#include <functional>
#include <limits>
#include <numbers>

namespace gr::fastfade {
namespace {

bool trains_on_sent(const MethodParts& parts)
{
    return parts.settings.choice("training", "pilots", {"pilots", "sent"}) == "sent";
}

/// A tracker learns nothing from its neighbours, so each data carrier needs training of its own.
void require_training(const MethodParts& parts)
{
    std::vector<bool> trained(parts.grid.fft_len());
    for (const SymbolLayout* layout : all_layouts(parts.grid))
        for (const int column : live_pilot_columns(*layout))
            trained[column] = true;
    for (const SymbolLayout* layout : all_layouts(parts.grid))
        for (const int column : layout->data_columns())
            require(trained[column], "too few pilots: ", parts.settings.owner(),
                    " tracks each carrier alone, but carrier ", column - layout->fft_len() / 2,
                    " is never in pilot_carriers; move the pilots over all carriers, or give the "
                    "data of the first symbols (in a block as training_data; on arrays as sent, "
                    "with training='sent')");
}

class PerCarrier : public PaperMethod
{
public:
    PerCarrier(const MethodParts& parts,
               const std::function<std::unique_ptr<CarrierTracker>()>& make_tracker)
        : d_prior(parts.prior), d_amplitude(std::sqrt(total_power(d_prior))),
          d_basis(polynomial_basis(1, parts.grid.symbol_len())),
          d_channel(d_basis, parts.grid.fft_len()),
          d_detector(make_one_tap_detector(parts.grid.fft_len())),
          d_decisions(parts.grid.fft_len()), d_trackers(parts.grid.fft_len()),
          d_filtered(parts.grid.fft_len()), d_trains_on_sent(trains_on_sent(parts))
    {
        if (!d_trains_on_sent)
            require_training(parts);
        std::ranges::generate(d_trackers, make_tracker);
    }

    void receive(const AidedRun& run, DetectionWriter& writer) override
    {
        for (int symbol = 0; symbol < run.symbols(); ++symbol) {
            const SymbolLayout& layout = *run.layouts[symbol];
            predict();
            d_decisions.start(layout);
            d_detector->detect(layout, run.row(symbol), d_channel, d_decisions);
            writer.add(layout, d_channel, &d_decisions, d_prior.noise_variance, 1);
            if (!is_silent(run.row(symbol), layout.fft_len()))
                update(layout, run.row(symbol), run.sent_row(symbol));
            else if (!d_trains_on_sent) // else there would be nothing to start again from
                restart();
            if (writer.trace() != nullptr)
                add_to(*writer.trace());
        }
    }

    void restart() override
    {
        for (const auto& tracker : d_trackers)
            tracker->restart();
    }

    bool needs_sent() const override { return d_trains_on_sent; }
    const ChannelPrior& prior() const override { return d_prior; }
    const Basis& basis() const override { return d_basis; }

private:
    void predict()
    {
        constexpr double max_power = 1e26; // a learnt model may be unstable
        for (size_t k = 0; k < d_trackers.size(); ++k) {
            d_filtered[k] = d_amplitude * d_trackers[k]->predict();
            if (!(std::norm(d_filtered[k]) < max_power)) {
                d_trackers[k]->restart();
                d_filtered[k] = 0;
            }
            d_channel.coefficients()[0][k] = d_filtered[k];
        }
    }

    void update(const SymbolLayout& layout, const cf32* received, const cf32* sent)
    {
        constexpr float least_power = 1e-12F; // below it a cell is empty
        for (int k = layout.begin_column(); k < layout.end_column(); ++k) {
            const bool training = sent != nullptr || layout.data_mask()[k] == 0;
            const cf32 cell = sent != nullptr ? sent[k] : d_decisions.cells[k];
            if (std::norm(cell) > least_power && (training || d_decisions.gain[k] > 0))
                d_filtered[k] = d_amplitude * d_trackers[k]->update(
                                                  cell, cf64(received[k]) / d_amplitude, training);
        }
    }

    void add_to(Trace& trace) const
    {
        const int fft_len = d_channel.fft_len();
        trace.add("filtered_channel", {fft_len}, d_filtered);
        const auto order = static_cast<int>(d_trackers.front()->ar_parameters().size());
        if (order == 0)
            return;
        auto out = trace.add_row("ar_parameters", {fft_len, order}).begin();
        for (const auto& tracker : d_trackers)
            for (const cf64 parameter : tracker->ar_parameters())
                *out++ = parameter;
    }

    ChannelPrior d_prior;
    double d_amplitude;
    Basis d_basis;
    BemChannel d_channel;
    std::unique_ptr<HardDetector> d_detector;
    HardDecisions d_decisions;
    std::vector<std::unique_ptr<CarrierTracker>> d_trackers;
    std::vector<cf64> d_filtered;
    bool d_trains_on_sent;
};

/// What disturbs a cell, for a channel of unit power.
double relative_noise(const MethodParts& parts)
{
    const bool with_ici = parts.settings.flag("ici_covariance", true);
    return (usable_noise_variance(parts.prior) +
            (with_ici ? leaked_power(parts.prior, parts.grid) : 0)) /
           total_power(parts.prior);
}

/// The steady Kalman gain for a random walk that steps as far as the channel does.
double best_step_size(const MethodParts& parts)
{
    double step_variance = 0;
    for (const DopplerLine& line : jakes_spectrum(parts.prior.doppler))
        step_variance += line.power * std::pow(2 * std::sin(std::numbers::pi * line.shift), 2);
    const double ratio = step_variance / relative_noise(parts);
    constexpr double margin = 0.01; // at 0 a tracker never starts, and at 1 RLS has no memory
    return std::clamp(std::sqrt(ratio * ratio / 4 + ratio) - ratio / 2, margin, 1 - margin);
}

} // namespace

std::unique_ptr<PaperMethod> make_ar_method(const MethodParts& parts, ArSource source,
                                            bool h_infinity)
{
    constexpr double loading = 1e-6; // Yule-Walker is singular for a band-limited spectrum
    SettingsReader& settings = parts.settings;
    const ArTrackerOptions options{
        source,
        fit_dynamics(polynomial_basis(1, 1), 1, jakes_spectrum(parts.prior.doppler),
                     settings.integer("ar_order", 2, 1, 20), loading),
        relative_noise(parts),
        h_infinity ? settings.real("gamma", 2, 0.01, 1e9) : std::numeric_limits<double>::infinity(),
        source == ArSource::yule_walker ? 1 : settings.real("forgetting", 0.95, 0, 1),
        !trains_on_sent(parts)};
    return std::make_unique<PerCarrier>(parts, [&] { return make_ar_tracker(options); });
}

std::unique_ptr<PaperMethod> make_lms(const MethodParts& parts)
{
    const double step_size = parts.settings.real("step_size", best_step_size(parts), 1e-6, 1);
    return std::make_unique<PerCarrier>(parts, [&] { return make_lms_tracker(step_size); });
}

std::unique_ptr<PaperMethod> make_rls(const MethodParts& parts)
{
    const double forgetting = parts.settings.real("forgetting", 1 - best_step_size(parts), 0, 1);
    return std::make_unique<PerCarrier>(parts, [&] { return make_rls_tracker(forgetting); });
}

} // namespace gr::fastfade
