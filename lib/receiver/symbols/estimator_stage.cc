// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbols/estimator_stage.h"

#include "dsp/require.h"
#include "papers/method_parts.h"
#include "receiver/symbols/auto_method.h"

namespace gr::fastfade {
namespace {

/// Three polynomials suit fading up to this fdT, as in the 2010 paper.
constexpr int stage_basis_size = 3;
constexpr double stage_basis_doppler = 0.3;

} // namespace

Basis stage_basis(const Grid& grid, SettingsReader& settings)
{
    return named_basis(grid, settings, stage_basis_size, stage_basis_doppler);
}

EstimatorStage::EstimatorStage(const Grid& grid, const std::optional<ChannelPrior>& prior,
                               MethodSettings settings)
{
    for (const char* name : {"detector", "bandwidth"})
        require(!settings.contains(name), name,
                " is a setting of the equaliser, not the estimator");
    SettingsReader reader("the estimator", settings);
    d_basis = stage_basis(grid, reader);
    const std::string method = reader.choice("method", "pilot-kalman", {"auto", "pilot-kalman"});
    settings.erase("method");
    if (method == "auto") {
        for (const char* name : {"basis", "basis_size", "basis_doppler", "oversampling"})
            settings.erase(name);
    } else {
        settings.try_emplace("basis_size", std::to_string(stage_basis_size));
        settings.try_emplace("basis_doppler", std::to_string(stage_basis_doppler));
        settings["detector"] = "none";
    }
    d_stream = std::make_unique<GridStream>(grid, method, prior, settings);
    if (is_auto())
        d_stream->auto_method()->estimate_into(d_basis, d_estimate);
}

void EstimatorStage::process(std::span<const cf32> cells, std::span<const cf32> decisions,
                             BemEstimate& estimate)
{
    d_estimate = {}; // of a call that threw
    d_stream->process(cells, is_auto() ? decisions.first(0) : decisions, d_detection, &d_trace);
    hand_over(estimate);
}

void EstimatorStage::submit(std::span<const cf32> cells, std::span<const cf32> decisions)
{
    d_stream->submit(cells, is_auto() ? decisions.first(0) : decisions, &d_trace);
}

void EstimatorStage::collect(BemEstimate& estimate)
{
    d_stream->collect(d_detection);
    hand_over(estimate);
}

void EstimatorStage::hand_over(BemEstimate& estimate)
{
    const float scale = d_stream->user_grid().scale();
    for (float& error : d_estimate.errors)
        error *= scale * scale;
    for (cf32& correction : d_estimate.corrections)
        correction *= scale;
    if (!is_auto() && !d_detection.response.empty())
        d_estimate.coefficients = d_trace.series().find("coefficients")->second.values;
    std::swap(d_estimate.response, d_detection.response);
    std::swap(d_estimate, estimate);
    d_estimate.coefficients.clear();
    d_estimate.errors.clear();
    d_estimate.corrections.clear();
}

} // namespace gr::fastfade
