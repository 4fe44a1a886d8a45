// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/find/mode_search.h"

#include "dsp/elementwise.h"

#include <map>
#include <numeric>

namespace gr::fastfade {
namespace {

using RunningSums = std::vector<std::complex<double>>;

/// By chunk, of conj(x[t]) x[t + lag].
RunningSums running_products(std::span<const cf32> samples, int lag, int chunk)
{
    const Elementwise& kernels = elementwise();
    RunningSums sums((samples.size() - lag) / chunk + 1);
    const cf32* from = samples.data();
    for (size_t i = 1; i < sums.size(); ++i, from += chunk)
        sums[i] = sums[i - 1] + std::complex<double>(kernels.dot(from, from + lag, chunk));
    return sums;
}

/// Adds, for each place in a symbol, the magnitudes of the symbols' correlations: their phases
/// differ in fast fading. Returns how many symbols those were.
int add_coherences(SymbolMode mode, int chunk, const RunningSums& products,
                   const RunningSums& energies, std::vector<float>& scores)
{
    const int length = mode.cp_len / chunk;
    const int lag = mode.fft_len / chunk;
    const auto over = [&](const RunningSums& sums, int at) { return sums[at + length] - sums[at]; };
    scores.resize(length + lag);
    const int symbols = (static_cast<int>(products.size()) - length) / (length + lag);
    for (int n = 0, at = 0; n < symbols; ++n) {
        for (float& score : scores) {
            const double energy = (over(energies, at) + over(energies, at + lag)).real() / 2;
            const double square = std::norm(over(products, at++)) / (energy * energy + 1e-60);
            score += std::sqrt(static_cast<float>(std::min(square, 1.0)));
        }
    }
    return symbols;
}

} // namespace

int mode_search_len(std::span<const SymbolMode> modes)
{
    constexpr int symbols = 17; // of the longest, of which 16 are whole
    return symbols * std::ranges::max(modes, {}, &SymbolMode::symbol_len).symbol_len();
}

std::optional<size_t> find_mode(std::span<const SymbolMode> modes, const AntennaStreams& streams,
                                int64_t first)
{
    constexpr double least_deviations = 7; // of what noise gives
    const auto count =
        static_cast<int>(std::min<int64_t>(mode_search_len(modes), streams.end() - first));
    if (count < mode_search_len(modes) / 4)
        return std::nullopt;
    int chunk = 0; // the step in time: half of what all the lengths are multiples of
    for (const SymbolMode mode : modes)
        chunk = std::gcd(chunk, std::gcd(mode.fft_len, mode.cp_len));
    chunk /= chunk % 2 == 0 ? 2 : 1;

    std::vector<std::vector<float>> scores(modes.size());
    std::vector<int> symbols(modes.size());
    AlignedVector<cf32> samples(count);
    for (const SampleHistory& history : streams.searched()) {
        const cf32 dc_offset = streams.dc_offset(history, first, first + count, 1, 0);
        std::transform(history.at(first), history.at(first + count), samples.begin(),
                       [&](cf32 sample) { return sample - dc_offset; });
        const RunningSums energies = running_products(samples, 0, chunk);
        std::map<int, RunningSums> products;
        for (size_t i = 0; i < modes.size(); ++i) {
            RunningSums& own = products[modes[i].fft_len];
            if (own.empty())
                own = running_products(samples, modes[i].fft_len, chunk);
            symbols[i] += add_coherences(modes[i], chunk, own, energies, scores[i]);
        }
    }

    // A tone raises the score equally at every place, so only the peak above the mean counts.
    std::optional<size_t> best;
    double most = least_deviations;
    for (size_t i = 0; i < modes.size(); ++i) {
        const double mean =
            std::reduce(scores[i].begin(), scores[i].end()) / static_cast<double>(scores[i].size());
        const double deviations = 2 * (std::ranges::max(scores[i]) - mean) *
                                  std::sqrt(1.0 * modes[i].cp_len / std::max(1, symbols[i]));
        if (deviations > most) {
            most = deviations;
            best = i;
        }
    }
    return best;
}

} // namespace gr::fastfade
