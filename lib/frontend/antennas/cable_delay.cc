// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/antennas/cable_delay.h"

#include "dsp/elementwise.h"
#include "dsp/sample_kernels.h"

#include <array>
#include <cmath>
#include <cstring>
#include <numbers>
#include <numeric>
#include <utility>

namespace gr::fastfade {
namespace {

/// Half of one leaves -25 dB of a white source.
constexpr int fractions = 16;
constexpr int longest_cable = 6;
constexpr int window_reach = 16; ///< of the windowed sinc
constexpr int lag_count = 2 * CableDelay::reach + 1;

double sinc(int fraction_count)
{
    const double angle = std::numbers::pi * fraction_count / fractions;
    return fraction_count == 0 ? 1 : std::sin(angle) / angle;
}

/// The weights of the lags from -reach to reach: a sinc, which is the best for a white source.
const std::array<float, lag_count>& interpolator(int delay)
{
    constexpr int most = (longest_cable + 2) * fractions;
    static const auto table = [] {
        std::vector<std::array<float, lag_count>> rows(2 * most + 1);
        for (int row = 0; row < std::ssize(rows); ++row) {
            for (int i = 0; i < lag_count; ++i)
                rows[row].at(i) =
                    static_cast<float>(sinc((i - CableDelay::reach) * fractions - (row - most)));
        }
        return rows;
    }();
    return table[delay + most];
}

} // namespace

bool CableDelay::measure(const cf32* first, const cf32* other, int count)
{
    // Of the power: a weaker source hides no frame from the search.
    constexpr float dominant = 0.55F;
    // Half-way between two lags, each has this much of it.
    constexpr float least_at_a_lag = 0.4F;
    // The delay must leave no more than this share of what none would.
    constexpr float worthwhile = 0.7F;

    const Elementwise& row = elementwise();
    const cf32 first_mean = sample_kernels().sum(first, count) / static_cast<float>(count);
    const cf32 other_sum = sample_kernels().sum(other, count);
    const auto spread = [&](const cf32* samples, cf32 mean) {
        return std::sqrt(std::max(0.0F, row.energy(samples, count) -
                                            static_cast<float>(count) * std::norm(mean)));
    };
    const float scale =
        spread(first, first_mean) * spread(other, other_sum / static_cast<float>(count));
    std::array<cf32, lag_count> lags{};
    for (int i = 0; i < lag_count && scale > 0; ++i)
        lags.at(i) =
            (row.dot(first + reach - i, other, count) - std::conj(first_mean) * other_sum) / scale;
    const auto common_at = [&](int delay) {
        return std::norm(
            std::inner_product(lags.begin(), lags.end(), interpolator(delay).begin(), cf32()));
    };

    int lag = 0;
    for (int each = -longest_cable; each <= longest_cable; ++each)
        if (std::norm(lags.at(reach + each)) > std::norm(lags.at(reach + lag)))
            lag = each;
    int best = lag * fractions;
    if (std::norm(lags.at(reach + lag)) > least_at_a_lag * dominant)
        for (int step = fractions / 2; step > 0; step /= 2)
            best = std::ranges::max({best, best - step, best + step}, {}, common_at);
    const float common = common_at(best);
    if (common < dominant || 1 - common > worthwhile * (1 - std::norm(lags[reach])))
        best = 0;
    const int before = std::exchange(d_delay, best);
    return (before == 0) != (best == 0) || std::abs(before - best) > fractions / 4;
}

void CableDelay::align(const cf32* first, const cf32* other, std::span<cf32* const, 2> out,
                       int count) const
{
    const auto smooth = [&](const cf32* samples, int delay, cf32* sum) {
        std::fill_n(sum, count, cf32());
        for (int i = 0; i < lag_count; ++i) {
            constexpr float negligible = 1e-3F;
            const float weight =
                interpolator(delay).at(i) / 2 +
                (interpolator(delay - fractions).at(i) + interpolator(delay + fractions).at(i)) / 4;
            if (std::abs(weight) > negligible)
                elementwise().add_multiple(parts(sum), parts(samples + reach - i), weight,
                                           parts(sum), 2 * count);
        }
    };
    smooth(first, d_delay, out[0]);
    smooth(other, 0, out[1]);
}

double CableDelay::samples() const
{
    return static_cast<double>(d_delay) / fractions;
}

int CableDelay::undo_reach() const
{
    return matters() ? window_reach + reach : 0;
}

void CableDelay::undo(const cf32* other, cf32* out, int count) const
{
    if (d_delay % fractions == 0) {
        std::memcpy(out, other + d_delay / fractions, count * sizeof(cf32));
        return;
    }
    std::fill_n(out, count, cf32());
    for (int lag = -undo_reach(); lag <= undo_reach(); ++lag) {
        const int away = lag * fractions - d_delay;
        if (std::abs(away) >= window_reach * fractions)
            continue;
        const double root = std::cos(std::numbers::pi * away / (2 * window_reach * fractions));
        elementwise().add_multiple(parts(out), parts(other + lag),
                                   static_cast<float>(root * root * sinc(away)), parts(out),
                                   2 * count);
    }
}

} // namespace gr::fastfade
