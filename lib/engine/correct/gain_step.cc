// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/correct/gain_step.h"

#include "dsp/elementwise.h"

#include <cmath>
#include <numeric>

namespace gr::fastfade {
namespace {

constexpr int level_symbols = 4; ///< that a level is measured over: 4%, and too short to fade

/// Each symbol's received and sent energy, summed up to it.
class Levels
{
public:
    Levels(const RunShape& shape, const Plane<cf32>& cells) : d_received(1), d_sent(1)
    {
        const Elementwise& row = elementwise();
        for (int n = 0; n < shape.symbols; ++n) {
            const SymbolLayout& layout = *shape.layouts[n];
            const double received = row.energy(cells[n], shape.fft_len);
            const double sent = row.sum(layout.power(), shape.fft_len);
            d_received.push_back(d_received.back() + received);
            d_sent.push_back(d_sent.back() + (received > 0 ? sent : 0)); // a lost one has no level
        }
    }

    /// The power gain over symbols `first` up to `end`, as far as they exist.
    double over(int first, int end) const
    {
        constexpr double tiny = 1e-12;
        const int symbols = static_cast<int>(d_sent.size()) - 1;
        first = std::clamp(first, 0, symbols - 1);
        end = std::clamp(end, first + 1, symbols);
        return (d_received[end] - d_received[first] + tiny) / (sent(first, end) + tiny);
    }
    double sent(int first, int end) const { return d_sent[end] - d_sent[first]; }

private:
    std::vector<double> d_received;
    std::vector<double> d_sent;
};

/// The symbol after the boundary across which the level changes most.
std::optional<int> find_jump(const Levels& levels, int symbols)
{
    constexpr double least_jump = 0.46;  // 2 dB: the engine follows less
    constexpr double over_the_usual = 4; // times the median, which fading sets
    std::vector<double> jumps;
    for (int n = 1; n < symbols; ++n)
        jumps.push_back(std::abs(std::log(levels.over(n, n + level_symbols / 2) /
                                          levels.over(n - level_symbols / 2, n))));
    const auto most = std::ranges::max_element(jumps);
    const double jump = *most;
    const auto boundary = static_cast<int>(most - jumps.begin()) + 1;
    const auto median = jumps.begin() + std::ssize(jumps) / 2;
    std::ranges::nth_element(jumps, median);
    if (jump > std::max(least_jump, over_the_usual * *median))
        return boundary;
    return std::nullopt;
}

} // namespace

std::optional<GainStep> find_gain_step(const RunShape& shape, const Plane<cf32>& cells)
{
    if (shape.symbols < level_symbols)
        return std::nullopt;
    const Levels levels(shape, cells);
    const std::optional<int> boundary = find_jump(levels, shape.symbols);
    if (!boundary)
        return std::nullopt;
    const int size = shape.fft_len;
    const int first = *boundary - 1;
    const int count = 2;
    const double before = levels.over(first - level_symbols, first);
    const double after = levels.over(first + count, first + count + level_symbols);

    // The log-likelihood of a step before each sample, for Gaussian samples of these two powers.
    const Fft fft(size);
    Plane<cf32> samples(1, size);
    std::vector<double> odds(1);
    for (int n = first; n < first + count; ++n) {
        fft.inverse(cells[n], samples[0]);
        const double sent = std::max(levels.sent(n, n + 1), 1.0);
        for (int t = 0; t < size; ++t)
            odds.push_back(odds.back() + std::log(after / before) +
                           std::norm(samples[0][t]) / sent * (1 / after - 1 / before));
        odds.back() += std::log(1.0 + shape.cp_len); // it may lie anywhere in the next prefix
        odds.push_back(odds.back() - std::log(1.0 + shape.cp_len));
    }
    const double best = std::ranges::max(odds);
    for (double& value : odds)
        value = std::exp(value - best);
    std::partial_sum(odds.begin(), odds.end(), odds.begin());

    GainStep step{0, static_cast<float>(std::sqrt(after / before)), first, {count, size}};
    for (int n = 0; n < count; ++n)
        for (int t = 0; t < size; ++t)
            step.factors[n][t] = 1 + (1 / step.gain - 1) *
                                         static_cast<float>(odds[n * (size + 1) + t] / odds.back());
    return step;
}

void undo(const GainStep& step, const RunShape& shape, Plane<cf32>& cells)
{
    const Elementwise& row = elementwise();
    const int size = shape.fft_len;
    const Fft fft(size);
    Plane<cf32> samples(1, size);
    for (int n = step.first; n < shape.symbols; ++n) {
        const bool may_hold_it = n - step.first < step.factors.rows();
        if (may_hold_it) {
            fft.inverse(cells[n], samples[0]);
            row.weigh(samples[0], step.factors[n - step.first], samples[0], size);
            fft.forward(samples[0], cells[n]);
        }
        row.scale(cells[n], 1 / (may_hold_it ? static_cast<float>(size) : step.gain), cells[n],
                  size);
    }
}

} // namespace gr::fastfade
