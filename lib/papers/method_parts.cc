// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/method_parts.h"

#include "dsp/require.h"
#include "papers/model/basis_families.h"
#include "papers/model/pilot_clusters.h"

#include <cmath>

namespace gr::fastfade {
namespace {

constexpr int max_basis_size = 12;

/// The fewest polynomials whose error is well below the noise.
int default_basis_size(const ChannelPrior& prior, int least)
{
    constexpr int length = 64; // the error hardly depends on it
    constexpr double share_of_noise = 1.0 / 30;
    const double allowed = share_of_noise * usable_noise_variance(prior) / total_power(prior);
    const DopplerSpectrum spectrum = jakes_spectrum(prior.doppler);
    int size = least;
    while (size < max_basis_size &&
           model_error(polynomial_basis(size, length), length, spectrum) > allowed)
        ++size;
    return size;
}

/// The band grows with the ICI over the noise, in steps that fill whole vectors.
int default_bandwidth(const ChannelPrior& prior, const Grid& grid)
{
    const double ratio = leaked_power(prior, grid) / usable_noise_variance(prior);
    if (ratio < 0.5)
        return 3;
    return ratio < 40 ? 7 : 15;
}

} // namespace

Basis MethodParts::basis(int least_default_size) const
{
    const std::string family =
        settings.choice("basis", "polynomial",
                        {"polynomial", "exponential", "oversampled", "prolate", "karhunen-loeve"});
    const int usual = default_basis_size(prior, least_default_size);
    // Whole cycles lie evenly about zero only in odd numbers.
    const int size = settings.integer("basis_size", family == "exponential" ? usual | 1 : usual, 1,
                                      max_basis_size);
    const int oversampling = settings.integer("oversampling", 4, 2, 8);
    constexpr double least_doppler = 0.05; // below it the higher eigenvectors are lost in rounding
    const double doppler =
        std::max(settings.real("basis_doppler", prior.doppler, 0, 2), least_doppler);

    if (family == "polynomial")
        return polynomial_basis(size, grid.symbol_len());
    if (family == "exponential" || family == "oversampled")
        return exponential_basis(size, grid.fft_len(), family == "exponential" ? 1 : oversampling);
    return eigen_basis(size, grid.fft_len(), grid.symbol_len(),
                       family == "prolate" ? flat_spectrum(doppler) : jakes_spectrum(doppler));
}

PathModel MethodParts::tracking_model() const
{
    return {grid, prior, basis(prior.doppler > 0.02 ? 3 : 2)};
}

std::unique_ptr<HardDetector> MethodParts::detector(const std::string& fallback) const
{
    constexpr int max_bandwidth = 127;
    constexpr int max_exact_len = 1024;
    const int fft_len = grid.fft_len();
    const std::string name =
        settings.choice("detector", fallback, {"qr", "sis", "one-tap", "none"});
    const int bandwidth = settings.integer_or("exact", max_fft_len, "bandwidth",
                                              default_bandwidth(prior, grid), 0, max_bandwidth);
    if (name == "qr") {
        require(bandwidth <= max_bandwidth || fft_len <= max_exact_len,
                "bandwidth 'exact' needs an fft_len of at most ", max_exact_len, ", not ", fft_len,
                "; give a bandwidth from 0 to ", max_bandwidth);
        return make_qr_detector(fft_len, bandwidth);
    }
    if (name == "sis")
        return make_successive_detector(fft_len);
    return name == "one-tap" ? make_one_tap_detector(fft_len) : nullptr;
}

std::unique_ptr<HardDetector> MethodParts::deciding_detector(const std::string& fallback) const
{
    settings.choice("detector", fallback, {"qr", "sis", "one-tap"});
    return detector(fallback);
}

int MethodParts::ar_order(const PathModel& model, int fallback) const
{
    constexpr int max_state = 1024;
    const int order = settings.integer("ar_order", fallback, 1, 8);
    require(model.size() * order <= max_state, "the prior's ", model.paths(),
            " delays times basis_size ", model.basis_size(), " times ar_order ", order,
            " must be at most ", max_state);
    return order;
}

void MethodParts::require_pilots_to_track() const
{
    const int needed = resolvable_paths(prior);
    const int most = count_pilots(grid).most;
    require(most >= needed, "too few pilots: ", settings.owner(), " needs a symbol with at least ",
            needed, " pilot_carriers, one for each path, but the grid has at most ", most);
}

void MethodParts::require_pilots_throughout(int count, const char* reason) const
{
    const int fewest = count_pilots(grid).fewest;
    require(fewest >= count, "too few pilots: ", settings.owner(), " needs at least ", count,
            " pilot_carriers in every symbol, ", reason, ", but the grid has a symbol with ",
            fewest);
}

PilotCounts count_pilots(const Grid& grid)
{
    PilotCounts counts{grid.fft_len(), 0};
    for (const SymbolLayout* layout : all_layouts(grid)) {
        const auto count = static_cast<int>(live_pilot_columns(*layout).size());
        counts = {std::min(counts.fewest, count), std::max(counts.most, count)};
    }
    return counts;
}

} // namespace gr::fastfade
