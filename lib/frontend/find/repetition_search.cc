// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/find/repetition_search.h"

#include "dsp/elementwise.h"

#include <cmath>
#include <limits>
#include <numbers>

namespace gr::fastfade {
namespace {

/// Noise passes in one window of e^this, and each pass costs a look at the known symbol. With
/// comb128, it leaves out 1% of the frames at -3 dB.
constexpr float least_surprise = 4.5F;
/// That of a frame at -7 dB, which no code of ours decodes.
constexpr float least_coherence = 0.17F;
/// A tone correlates at any lag at least this well against the period.
constexpr float tone_share = 0.75F;
/// Fading and a radio's flaws bound the worth of an antenna: about 13 dB.
constexpr float least_incoherence = 0.05F;

} // namespace

RepetitionSearch::RepetitionSearch(const Preamble& preamble)
    : d_preamble(preamble),
      d_block_len(std::min(padded(preamble.fft_len / 8), preamble.fft_len / 4)),
      d_window_blocks(std::max(1, (preamble.periodic_len - preamble.period) / d_block_len)),
      d_peak_delay((preamble.periodic_len + preamble.period + d_window_blocks * d_block_len) / 2),
      d_faint_coherence(
          std::max(least_coherence,
                   std::sqrt(least_surprise / static_cast<float>(d_window_blocks * d_block_len))))
{
    restart();
}

void RepetitionSearch::restart()
{
    d_steady_peaks = 0;
    d_block = std::max(0, d_peak_delay / d_block_len - d_window_blocks / 2);
    d_faint_from = d_preamble.may_be_faint ? std::numeric_limits<int64_t>::min()
                                           : std::numeric_limits<int64_t>::max();
}

inline RepetitionSearch::Correlation RepetitionSearch::correlate(const SampleSums& sums) const
{
    constexpr float rounding = 1e-5F;
    const float share = 1 / static_cast<float>(d_window_blocks * d_block_len);
    const float energy = sums.centred_energy(share);
    if (energy <= rounding * sums.energy + std::numeric_limits<float>::min())
        return {};
    return {sums.centred_correlation(share) * (1 / energy), energy};
}

inline RepetitionSearch::Correlation RepetitionSearch::correlate(const SampleHistory& history,
                                                                 int64_t block) const
{
    return correlate(history.sums(block, d_window_blocks));
}

/// 0 where the samples do not repeat. It grows with the power, which sharpens its peak.
inline double RepetitionSearch::score(Histories histories, int64_t block) const
{
    cf32 sum;
    float best = 0;
    float live = 0;
    double energies = 1;
    for (const SampleHistory& history : histories) {
        const auto [coefficient, energy] = correlate(history, block);
        if (energy == 0)
            continue;
        sum += coefficient;
        best = std::max(best, std::norm(coefficient));
        energies *= energy;
        ++live;
    }
    const bool is_plain = best > Repetition::plain_coherence * Repetition::plain_coherence;
    const bool is_faint = block * d_block_len - d_peak_delay >= d_faint_from &&
                          std::norm(sum) > live * d_faint_coherence * d_faint_coherence;
    if (!is_plain && !is_faint)
        return 0;
    return std::norm(sum) * (live > 1 ? std::pow(energies, 1.0 / live) : energies);
}

/// The first block before `end` at which any antenna repeats enough for a score; or `end`.
int64_t RepetitionSearch::next_candidate(Histories histories, int64_t end) const
{
    constexpr float rounding = 0.999F;
    const float faint =
        std::min(d_faint_coherence / std::sqrt(static_cast<float>(histories.size())),
                 Repetition::plain_coherence);
    const auto scan = [&](int64_t first, int64_t last, float least) {
        for (const SampleHistory& history : histories)
            last = history.first_coherent(first, last, d_window_blocks, rounding * least);
        return last;
    };
    const auto start_of = [&](int64_t block) { return block * d_block_len - d_peak_delay; };
    const int64_t faint_from =
        (std::clamp(d_faint_from, start_of(d_block), start_of(end)) + d_peak_delay) / d_block_len;
    const int64_t plain = scan(d_block, faint_from, Repetition::plain_coherence);
    return plain < faint_from ? plain : scan(faint_from, end, faint);
}

std::optional<Repetition> RepetitionSearch::next(Histories histories, int64_t last_start)
{
    const int reach = std::max(1, d_window_blocks / 2);
    const int64_t end =
        std::min(histories.front().end_block() - reach, (last_start + d_peak_delay) / d_block_len);
    for (; d_block <= end && (d_block = next_candidate(histories, end + 1)) <= end; ++d_block) {
        const double here = score(histories, d_block);
        if (here == 0)
            continue;
        bool is_peak = score(histories, d_block - 1) < here;
        for (int later = 1; is_peak && later <= reach; ++later)
            is_peak = score(histories, d_block + later) <= here;
        if (!is_peak)
            continue;
        const std::optional<Repetition> found =
            goes_on(histories) ? std::nullopt : describe(histories);
        d_block += reach;
        if (found)
            return found;
    }
    return std::nullopt;
}

/// Nothing, where all that repeats is a tone.
std::optional<Repetition> RepetitionSearch::describe(Histories histories) const
{
    Repetition found{.start = start()};
    cf32 sum;
    float worth = 0;
    for (size_t antenna = 0; antenna < histories.size(); ++antenna) {
        const cf32 coefficient = correlate(histories[antenna], d_block).coefficient;
        const float coherence = std::min(1.0F, std::abs(coefficient));
        if (coherence == 0 || is_tone(histories[antenna]))
            continue;
        const float weight = coherence / (1 - coherence + least_incoherence);
        found.coherence = std::max(found.coherence, coherence);
        found.weights.at(antenna) = weight;
        sum += weight * coefficient;
        worth += weight;
    }
    if (worth == 0)
        return std::nullopt;
    for (float& weight : found.weights)
        weight /= worth;
    found.carrier_offset = carrier_offset(sum);
    return found;
}

double RepetitionSearch::carrier_offset(cf32 correlation) const
{
    return std::arg(d_preamble.alternates ? -correlation : correlation) /
           (2 * std::numbers::pi * d_preamble.period);
}

void RepetitionSearch::add_sample(const cf32* sample, float sign, SampleSums& sums) const
{
    const cf32 lagged = sample[-d_preamble.period];
    sums.sum += sign * *sample;
    sums.lagged_sum += sign * lagged;
    sums.correlation += sign * std::conj(lagged) * *sample;
    sums.energy += sign * std::norm(*sample);
    sums.lagged_energy += sign * std::norm(lagged);
}

/// Of the window that repeats best in a frame that begins at `start`.
SampleSums RepetitionSearch::window_sums(const SampleHistory& history, int64_t start) const
{
    SampleSums sums{};
    for (int back = d_window_blocks * d_block_len; back > 0; --back)
        add_sample(history.at(start + d_peak_delay - back), 1, sums);
    return sums;
}

Repetition RepetitionSearch::sharpened(Histories histories, Repetition found, int64_t near) const
{
    if (d_preamble.cp_len >= d_block_len || !found.is_plain()) // a faint one's peak is the noise's
        return found;
    const SampleHistory& best =
        histories[std::ranges::max_element(found.weights) - found.weights.begin()];
    SampleSums sums = window_sums(best, near - d_block_len);
    float most = 0;
    for (int64_t start = near - d_block_len; start < near + d_block_len; ++start) {
        if (const float here = std::norm(correlate(sums).coefficient); here > most) {
            most = here;
            found.start = start;
        }
        const cf32* const next = best.at(start + d_peak_delay);
        add_sample(next, 1, sums);
        add_sample(next - ptrdiff_t{d_window_blocks} * d_block_len, -1, sums);
    }
    cf32 sum;
    for (size_t a = 0; a < histories.size(); ++a)
        sum += found.weights.at(a) * correlate(window_sums(histories[a], found.start)).coefficient;
    // Of the offsets that look alike, the one that keeps the known symbol's shift.
    found.carrier_offset +=
        std::remainder(carrier_offset(sum) - found.carrier_offset, 1.0 / d_preamble.period);
    return found;
}

/// A preamble adds its own correlation to whatever was there a window earlier, and a part of
/// it half a window earlier. Few carriers can match one of the two by chance.
bool RepetitionSearch::is_steady(const SampleHistory& history) const
{
    constexpr float least_change = 0.2F; // what a frame adds that is 7 dB under the rest
    if (d_block < 2 * int64_t{d_window_blocks})
        return false;
    const Correlation now = correlate(history, d_block);
    if (now.energy == 0)
        return true;
    const auto was_the_same = [&](int blocks_ago) {
        const Correlation then = correlate(history, d_block - blocks_ago);
        return std::abs(now.coefficient - then.coefficient * (then.energy / now.energy)) <
               least_change * std::abs(now.coefficient);
    };
    return was_the_same(d_window_blocks) && was_the_same(d_window_blocks / 2);
}

/// Whether this peak is one more of samples that never stop repeating.
bool RepetitionSearch::goes_on(Histories histories)
{
    constexpr int most_in_frame = 4; // on few carriers, the symbols around a preamble repeat too
    const bool is_same = std::ranges::all_of(
        histories, [&](const SampleHistory& history) { return is_steady(history); });
    d_steady_peaks = is_same ? std::min(d_steady_peaks, most_in_frame) + 1 : 0;
    return d_steady_peaks > most_in_frame;
}

/// A tone repeats after half a period too.
bool RepetitionSearch::is_tone(const SampleHistory& history) const
{
    const int count = d_window_blocks * d_block_len;
    const cf32* const window = history.at(d_block * d_block_len - count);
    const float constant =
        std::norm(history.sums(d_block, d_window_blocks).sum) / static_cast<float>(count);
    const auto at_lag = [&](int lag) {
        return std::abs(elementwise().dot(window - lag, window, count) - constant);
    };
    const auto [coefficient, energy] = correlate(history, d_block);
    return std::min(at_lag(d_preamble.period / 2), at_lag(d_preamble.period / 4 + 1)) >
           tone_share * std::abs(coefficient) * energy;
}

} // namespace gr::fastfade
