// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/learn/line_survey.h"

#include "dsp/elementwise.h"

#include <cmath>

namespace gr::fastfade {
namespace {

constexpr int most_symbols = 4;
constexpr double shift_step = 0.25 / most_symbols; ///< four to the resolution

} // namespace

LineSurvey::LineSurvey(int fft_len) : d_fft(fft_len), d_work(2, fft_len) {}

void LineSurvey::match(AntennaRuns runs, int symbols, int first_delay, int shift_index,
                       IciOperator& ici)
{
    const RunShape& shape = runs[0].shape;
    const int size = shape.fft_len;
    const double shift = (shift_index - d_steps) * shift_step;
    for (const AntennaRun& run : runs) {
        std::ranges::fill(d_sums, 0);
        for (int n = 0; n < symbols; ++n) {
            elementwise().scale(run.received[n], phasor(-shift * shape.times[n]), d_work[0], size);
            ici.shift(d_work[0], shift * shape.window_share());
            elementwise().multiply_conj(shape.layouts[n]->known(), d_work[0], d_work[0], size);
            d_fft.inverse(d_work[0], d_work[1]);
            for (int i = 0; i < std::ssize(d_sums); ++i) {
                const cf32 gain = d_work[1][(first_delay + i + size) % size];
                d_sums[i] += gain;
                d_total[shift_index][i] += static_cast<float>(symbols) * std::norm(gain);
            }
        }
        for (int i = 0; i < std::ssize(d_sums); ++i)
            d_coherent[shift_index][i] += std::norm(d_sums[i]);
    }
}

/// A parabola through the peak's logarithm gives the shift between the steps.
LineSurvey::Line LineSurvey::strongest(int delay_index) const
{
    const auto power = [&](int step) { return d_coherent[step][delay_index] + 1e-30F; };
    int best = 1;
    for (int step = 2; step < 2 * d_steps; ++step)
        best = power(step) > power(best) ? step : best;
    const double below = std::log(power(best) / power(best - 1));
    const double above = std::log(power(best) / power(best + 1));
    const double between = below > 0 && above > 0 ? (below - above) / (below + above) / 2 : 0;
    return {(best - d_steps + between) * shift_step, power(best),
            power(best) / (d_total[best][delay_index] + 1e-30F)};
}

std::optional<DopplerLines> LineSurvey::survey(AntennaRuns runs, DelayWindow delays,
                                               double most_shift, IciOperator& ici)
{
    // Of the strongest path's power: its sidelobes, and its chance matches with other shifts.
    constexpr float sidelobes = 0.06F;
    constexpr float chance = 10;            // over the carriers
    constexpr float least_coherence = 0.9F; // a path that fades at fdT 0.2 has less
    constexpr double least_spread = 0.03;   // slower lines are tracked as well without this
    constexpr double line_width = 0.2;      // of the spread
    const RunShape& shape = runs[0].shape;
    const int symbols = std::min(shape.known, most_symbols);
    if (symbols < 2)
        return std::nullopt;
    const auto first_delay = static_cast<int>(std::floor(delays.first));
    const int count = std::min(static_cast<int>(delays.width()) + 2, shape.fft_len);
    d_steps = static_cast<int>(std::ceil(most_shift / shift_step));
    d_sums.resize(count);
    d_coherent.reset(2 * d_steps + 1, count);
    d_total.reset(2 * d_steps + 1, count);
    for (int step = 0; step <= 2 * d_steps; ++step)
        match(runs, symbols, first_delay, step, ici);

    d_lines.clear();
    for (int i = 0; i < count; ++i)
        d_lines.push_back(strongest(i));
    const float least = std::max(sidelobes, chance / static_cast<float>(shape.width())) *
                        std::ranges::max(d_lines, {}, &Line::power).power;
    for (int i = count - 1; i >= 0; --i) { // between two paths, their sidelobes beat
        const auto is_below = [&](int other) {
            return other >= 0 && other < count && d_lines[other].power > d_lines[i].power;
        };
        if (is_below(i - 1) || is_below(i + 1))
            d_lines[i].coherence = 0;
    }
    std::erase_if(d_lines, [&](Line line) { return line.power < least || !(line.coherence > 0); });
    if (d_lines.empty() ||
        std::ranges::min(d_lines, {}, &Line::coherence).coherence < least_coherence)
        return std::nullopt;

    const auto [low, high] = std::ranges::minmax(d_lines, {}, &Line::shift);
    const double centre = (low.shift + high.shift) / 2;
    const double spread = (high.shift - low.shift) / 2;
    if (spread < least_spread)
        return std::nullopt;
    const bool is_pair = std::ranges::all_of(d_lines, [&](Line line) {
        return std::abs(line.shift - centre) > (1 - line_width) * spread;
    });
    return DopplerLines{centre, spread, is_pair ? Spectrum::two_lines : Spectrum::jakes};
}

} // namespace gr::fastfade
