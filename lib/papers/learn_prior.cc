// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/learn_prior.h"

#include "papers/estimate/esprit.h"

#include <algorithm>
#include <cmath>
#include <set>

namespace gr::fastfade {
namespace {

/// The columns that some symbol of the run uses: on the others a response is only a guess.
std::vector<int> used_columns(const Run& run)
{
    std::set<int> used;
    for (const SymbolLayout* layout : std::set(run.layouts.begin(), run.layouts.end())) {
        used.insert(layout->data_columns().begin(), layout->data_columns().end());
        used.insert(layout->pilot_columns().begin(), layout->pilot_columns().end());
    }
    return {used.begin(), used.end()};
}

/// The whole delays on both sides of each path.
std::vector<double> whole_neighbours(const std::vector<double>& delays)
{
    std::set<double> whole;
    for (const double delay : delays)
        whole.insert({std::floor(delay), std::ceil(delay)});
    return {whole.begin(), whole.end()};
}

/// At most `count` paths, and only the strongest where none is above `least_power`.
PathSet strongest(PathSet paths, int count, double least_power)
{
    while (paths.delays.size() > 1) {
        const auto weakest = std::ranges::min_element(paths.powers);
        if (std::ssize(paths.delays) <= count && *weakest >= least_power)
            break;
        paths.delays.erase(paths.delays.begin() + (weakest - paths.powers.begin()));
        paths.powers.erase(weakest);
    }
    return paths;
}

PathSet find_paths(const Run& run, const Detection& detection, int cp_len, double noise_variance,
                   const PriorLimits& limits)
{
    constexpr int max_window = 96;   // the eigensystem's cost grows with its cube
    constexpr int max_symbols = 256; // more no longer sharpen the covariance
    constexpr int least_span = 16;   // of delays, in samples, where the prefix is very short
    constexpr double least_share_of_noise = 1.0 / 40; // a path left out then costs 0.1 dB
    const int fft_len = run.layouts.front()->fft_len();
    const std::vector<int> columns = used_columns(run);
    // As wide as leaves twice the prefix unambiguous, which also steps over a null at DC.
    const int spacing = std::max(2, fft_len / std::max(2 * cp_len, least_span));
    const std::vector<ColumnRun> runs = column_runs(columns, spacing);
    int longest = 0;
    for (const ColumnRun& stretch : runs)
        longest = std::max(longest, stretch.length);
    // The last quarter of the longest run gives the shifts that smooth the covariance.
    const int window = std::min((3 * longest + 3) / 4, max_window);
    if (window < 2)
        return {{0}, {detection.report.power}};

    Esprit esprit(fft_len, cp_len, spacing, window);
    for (int symbol = 0; symbol < run.symbols(); symbol += 1 + run.symbols() / max_symbols)
        esprit.add(&detection.response[static_cast<size_t>(symbol) * fft_len], runs);
    const dense::Eigensystem<cf64> system = esprit.eigensystem();

    // The response is an estimate, whose error is not white as MDL needs. A mode counts where it
    // is above that error, and where leaving it out would add to the noise.
    const double least_power =
        noise_variance * std::max(least_share_of_noise, 2 / static_cast<double>(columns.size()));
    const auto modes = static_cast<int>(std::ranges::count_if(
        system.values, [&](double value) { return value > least_power * window; }));
    std::vector<double> delays =
        esprit.delays(system, std::clamp(modes, 1, std::min(limits.max_paths, window - 1)));
    PathSet paths = limits.whole_samples ? strongest(esprit.fit(system, whole_neighbours(delays)),
                                                     limits.max_paths, least_power)
                                         : esprit.fit(system, std::move(delays));
    for (double& power : paths.powers)
        power = std::max(power, least_power);
    return paths;
}

} // namespace

ChannelPrior learn_prior(const Run& run, const Detection& detection, int cp_len,
                         const PriorLimits& limits)
{
    constexpr double least_doppler = 0.01;     // a filter that is told of none stops listening
    constexpr double most_doppler = 2;         // the limit of a ChannelPrior
    constexpr double least_noise_share = 1e-6; // of the power: float resolves no less
    constexpr double least_power = 1e-30;      // these two keep products of powers within float
    constexpr double max_power = 1e20;
    const ChannelReport& report = detection.report;
    const double noise_variance = std::clamp(
        std::max(report.noise_variance, least_noise_share * report.power), least_power, max_power);
    PathSet paths = run.symbols() == 0 ? PathSet{{0}, {1}}
                                       : find_paths(run, detection, cp_len, noise_variance, limits);
    for (double& power : paths.powers)
        power = std::clamp(power, least_power, max_power);
    const double doppler = report.doppler_spread + std::abs(report.doppler_centre);
    return {std::move(paths.delays), std::move(paths.powers),
            std::clamp(doppler, least_doppler, most_doppler), noise_variance};
}

} // namespace gr::fastfade
