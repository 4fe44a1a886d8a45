// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/method_parts.h"

#include "dsp/require.h"
#include "papers/model/basis_families.h"
#include "papers/model/pilot_clusters.h"

#include <cmath>

namespace gr::fastfade {
namespace {

constexpr int max_basis_size = 12; ///< enough for fdT 2, the most that a prior may have
constexpr int widest_band = 127;   ///< the whole matrix at the papers' 128 carriers

/// The fewest polynomials whose error is well below the noise.
int default_basis_size(const ChannelPrior& prior, int least)
{
    constexpr int length = 64;                  // the error hardly depends on it
    constexpr double share_of_noise = 1.0 / 30; // costs 0.14 dB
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
    constexpr int narrow = 3;
    constexpr int usual = 7;
    constexpr int wide = 15;
    constexpr double weak_ici = 0.5;  // of the noise, which then makes the errors
    constexpr double strong_ici = 40; // what the usual band leaves is then well above the noise
    const double ratio = leaked_power(prior, grid) / usable_noise_variance(prior);
    if (ratio < weak_ici)
        return narrow;
    return ratio < strong_ici ? usual : wide;
}

} // namespace

Basis named_basis(const Grid& grid, SettingsReader& settings, int usual, double usual_doppler)
{
    const std::string family =
        settings.choice("basis", "polynomial",
                        {"polynomial", "exponential", "oversampled", "prolate", "karhunen-loeve"});
    // Whole cycles lie evenly about zero only in odd numbers.
    const int size = settings.integer("basis_size", family == "exponential" ? usual | 1 : usual, 1,
                                      max_basis_size);
    const int oversampling = settings.integer("oversampling", 4, 2, 8);
    constexpr double least_doppler = 0.05; // below it the higher eigenvectors are lost in rounding
    const double doppler =
        std::max(settings.real("basis_doppler", usual_doppler, 0, 2), least_doppler);

    if (family == "polynomial")
        return polynomial_basis(size, grid.symbol_len());
    if (family == "exponential" || family == "oversampled")
        return exponential_basis(size, grid.fft_len(), family == "exponential" ? 1 : oversampling);
    return eigen_basis(size, grid.fft_len(), grid.symbol_len(),
                       family == "prolate" ? flat_spectrum(doppler) : jakes_spectrum(doppler));
}

Basis MethodParts::basis(int least_default_size) const
{
    return named_basis(grid, settings, default_basis_size(prior, least_default_size),
                       prior.doppler);
}

PathModel MethodParts::tracking_model() const
{
    // A first-order filter predicts the slope from the curvature, unless there is hardly any.
    constexpr double nearly_still = 0.02;
    return {grid, prior, basis(prior.doppler > nearly_still ? 3 : 2)};
}

int MethodParts::bandwidth() const
{
    return settings.integer_or("exact", max_fft_len, "bandwidth", default_bandwidth(prior, grid), 0,
                               widest_band);
}

std::unique_ptr<HardDetector> MethodParts::detector(const std::string& fallback) const
{
    constexpr int max_exact_len = 1024; // its cost grows with the cube
    const int fft_len = grid.fft_len();
    const std::string name =
        settings.choice("detector", fallback, {"qr", "sis", "one-tap", "none"});
    const int band = bandwidth();
    if (name == "qr") {
        require(band <= widest_band || fft_len <= max_exact_len,
                "bandwidth 'exact' needs an fft_len of at most ", max_exact_len, ", not ", fft_len,
                "; give a bandwidth from 0 to ", widest_band);
        return make_qr_detector(fft_len, band);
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
    constexpr int max_state = 1024; // an update's cost grows with its cube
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
