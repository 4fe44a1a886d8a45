// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/dvbt/search.h"

#include "dsp/elementwise.h"
#include "dsp/fft.h"

#include <cmath>
#include <numbers>
#include <numeric>

namespace gr::fastfade::dvbt {
namespace {

using cf64 = std::complex<double>;

constexpr int chunk = 32; ///< the step in time; every guard is a multiple of it

struct Guard {
    Mode mode;
    int start = 0;           ///< of the guard
    double significance = 0; ///< in standard deviations of what noise gives
    double turn = 0;         ///< over fft_len samples, in cycles
};

/// Running sums, by chunk, of conj(x[t]) x[t + lag] with the mean taken off.
std::vector<cf64> running_products(std::span<const cf32> samples, int lag, cf32 mean)
{
    const Elementwise& row = elementwise();
    std::vector<cf64> sums((samples.size() - lag) / chunk + 1);
    const cf32* from = samples.data();
    for (size_t i = 1; i < sums.size(); ++i, from += chunk)
        sums[i] = sums[i - 1] + cf64(row.dot(from, from + lag, chunk) - chunk * std::norm(mean));
    return sums;
}

/// Adds the magnitudes of the symbols' correlations, as their phases differ in fast fading. A tone
/// raises the sum equally at every start, so only the peak above the mean counts.
Guard best_start(Mode mode, const std::vector<cf64>& products, const std::vector<cf64>& energies)
{
    const int period = mode.symbol_len() / chunk;
    const int length = mode.cp_len / chunk;
    const int lag = mode.fft_len / chunk;
    const int symbols = (static_cast<int>(products.size()) - length) / period;
    const auto over = [&](const std::vector<cf64>& sums, int at) {
        return sums[at + length] - sums[at];
    };

    std::vector<float> scores(period);
    for (int n = 0, at = 0; n < symbols; ++n) {
        for (int start = 0; start < period; ++start, ++at) {
            const double energy = (over(energies, at) + over(energies, at + lag)).real() / 2;
            const double square = std::norm(over(products, at)) / (energy * energy + 1e-60);
            scores[start] += std::sqrt(static_cast<float>(std::min(square, 1.0)));
        }
    }
    const auto start = static_cast<int>(std::ranges::max_element(scores) - scores.begin());
    const double excess = scores[start] - std::reduce(scores.begin(), scores.end(), 0.0) / period;
    cf64 sum = 0;
    for (int n = 0; n < symbols; ++n)
        sum += over(products, start + n * period);
    return {mode, start * chunk, 2 * excess * std::sqrt(mode.cp_len / std::max(1.0, 1.0 * symbols)),
            std::arg(sum) / (2 * std::numbers::pi)};
}

Guard find_guard(std::span<const cf32> samples, cf32 mean)
{
    const std::vector<cf64> energies = running_products(samples, 0, mean);
    Guard best;
    for (const int fft_len : {2048, 4096, 8192}) {
        const std::vector<cf64> products = running_products(samples, fft_len, mean);
        for (const int fraction : {32, 16, 8, 4}) {
            const Guard guard = best_start({fft_len, fft_len / fraction}, products, energies);
            if (guard.significance > best.significance)
                best = guard;
        }
    }
    return best;
}

/// Finds the pilots by their boosted power, at one guess of the offset's fraction of a carrier.
class PilotSearch
{
public:
    PilotSearch(std::span<const cf32> samples, const Sighting& sighting, double fraction)
        : d_mode(sighting.mode), d_fraction(fraction), d_powers(d_mode.fft_len),
          d_steady(d_mode.fft_len)
    {
        constexpr int most_symbols = 16;
        const Elementwise& row = elementwise();
        const int size = d_mode.fft_len;
        const Fft fft(size);
        Plane<cf32> work(4, size);
        fill_phasor(0, 0.5 - fraction / size, work[0], size);
        int start = std::max(0, sighting.start - d_mode.cp_len / 2);
        for (int n = 0; n < most_symbols && start + size <= std::ssize(samples); ++n) {
            row.mix(&samples[start], sighting.dc, 1.0F, work[0], work[1], size);
            fft.forward(work[1], work[2 + n % 2]);
            add(n, work[2 + n % 2], work[3 - n % 2]);
            start += d_mode.symbol_len();
        }
    }

    /// How far the best comb of scattered pilots stands out: 0.7 at most.
    double contrast() const
    {
        const double mean = std::reduce(d_combs.begin(), d_combs.end()) / pilot_spacing;
        return mean > 0 ? *std::ranges::max_element(d_combs) / mean - 1 : 0;
    }

    /// The comb gives the offset up to 3 carriers, and the continual pilots the rest.
    void complete(Sighting& sighting) const
    {
        const auto comb = static_cast<int>(std::ranges::max_element(d_combs) - d_combs.begin());
        const std::vector<int> continual = continual_carriers(d_mode);
        float best = 0;
        for (int first = comb % pilot_step; first + d_mode.carriers() <= d_mode.fft_len;
             first += pilot_step) {
            float power = 0;
            cf32 steady = 0;
            for (const int k : continual) {
                power += d_powers[first + k];
                steady += d_steady[first + k];
            }
            if (power + std::abs(steady) <= best)
                continue;
            best = power + std::abs(steady);
            sighting.frequency = (first - d_mode.first_column() + d_fraction) / d_mode.fft_len;
            sighting.pilot_phase =
                (comb + pilot_spacing - first % pilot_spacing) % pilot_spacing / pilot_step;
        }
    }

private:
    void add(int symbol, cf32* cells, const cf32* earlier)
    {
        constexpr float ceiling = 8; // keeps a spur from passing for a pilot
        const Elementwise& row = elementwise();
        const int size = d_mode.fft_len;
        const float mean_power = row.energy(cells, size) / static_cast<float>(size);
        row.scale(cells, 1 / std::sqrt(mean_power + 1e-30F), cells, size);
        const int shift = pilot_spacing - symbol % pilot_phases * pilot_step;
        for (int column = 0; column < size; ++column) {
            if (std::norm(cells[column]) > ceiling)
                cells[column] *= std::sqrt(ceiling / std::norm(cells[column]));
            d_powers[column] += std::norm(cells[column]);
            d_steady[column] += cells[column] * std::conj(earlier[column]);
            d_combs[(column + shift) % pilot_spacing] += std::norm(cells[column]);
        }
    }

    Mode d_mode;
    double d_fraction;
    std::vector<float> d_powers;
    std::vector<cf32> d_steady; ///< each column's correlation from symbol to symbol
    std::array<double, pilot_spacing> d_combs{};
};

} // namespace

cf32 mean_of(std::span<const cf32> samples)
{
    static const std::vector<cf32> ones(1024, 1.0F);
    cf64 sum = 0;
    for (size_t first = 0; first < samples.size(); first += ones.size())
        sum += elementwise().dot(ones.data(), &samples[first],
                                 static_cast<int>(std::min(ones.size(), samples.size() - first)));
    return cf32(sum / static_cast<double>(std::max<size_t>(samples.size(), 1)));
}

std::optional<Sighting> search(std::span<const cf32> samples)
{
    constexpr double least_significance = 7;
    constexpr double least_contrast = 0.1;
    if (samples.size() < search_samples / 4)
        return std::nullopt;
    const cf32 dc = mean_of(samples);
    const Guard guard = find_guard(samples, dc);
    if (guard.significance < least_significance)
        return std::nullopt;

    // A symbol counts as whole even if half of its guard is cut off.
    const Mode mode = guard.mode;
    const int half = mode.cp_len / 2;
    Sighting sighting{
        .mode = mode, .start = (guard.start + half) % mode.symbol_len() + half, .dc = dc};
    // From fdT 0.4 on, the guard's phase says little about the offset.
    PilotSearch best(samples, sighting, guard.turn);
    for (const double more : {0.25, 0.5, 0.75}) {
        PilotSearch other(samples, sighting, guard.turn + more);
        if (other.contrast() > best.contrast())
            best = std::move(other);
    }
    if (best.contrast() < least_contrast)
        return std::nullopt;
    best.complete(sighting);
    return sighting;
}

} // namespace gr::fastfade::dvbt
