// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/frame_finder.h"

#include "dsp/elementwise.h"

#include <cmath>
#include <numbers>
#include <numeric>

namespace gr::fastfade {

FrameFinder::FrameFinder(const Preamble& preamble)
    : d_preamble(preamble),
      d_block_len(std::min(padded(preamble.fft_len / 8), preamble.fft_len / 4)),
      d_window_blocks(std::max(1, (preamble.periodic_len - preamble.period) / d_block_len)),
      d_peak_delay((preamble.periodic_len + preamble.period + d_window_blocks * d_block_len) / 2),
      d_reader(preamble.fft_len, preamble.cp_len), d_fft(preamble.fft_len),
      d_matched(preamble.fft_len), d_work(2, preamble.fft_len), d_profile(preamble.fft_len)
{
    const SymbolLayout& reference = *preamble.reference;
    const int span = reference.end_column() - reference.begin_column();
    int spacing = 0;
    for (const int column : reference.pilot_columns())
        spacing = std::gcd(spacing, column - reference.begin_column());
    d_unaliased_taps = std::max(preamble.fft_len / std::max(spacing, 1), 4);
    for (const int column : reference.pilot_columns()) {
        const double across = (column - reference.begin_column() + 0.5) / span;
        d_matched[column] = reference.known()[column] *
                            static_cast<float>(0.35 + 0.65 * std::sin(std::numbers::pi * across));
    }
    // Even one clean path leaves some energy outside the stretch: gaps between the known carriers
    // give it sidelobes and aliases, and a narrow band makes it wide.
    d_cells.resize(preamble.fft_len);
    fill_phasor(0, -0.5 * preamble.cp_len / preamble.fft_len, d_cells.data(), preamble.fft_len);
    elementwise().multiply(d_cells.data(), reference.known(), d_cells.data(), preamble.fft_len);
    const double clean = respond(0).concentration;
    // Noise puts its fair share into any stretch of taps. Ask for 3.5 deviations more.
    const auto pilots = static_cast<double>(reference.pilot_columns().size());
    const double fair = static_cast<double>(stretch_len()) / preamble.fft_len;
    d_least_concentration =
        std::min(0.8 * clean, fair + 3.5 * clean * std::sqrt(fair * (1 - fair) / pilots));
    seek(0);
}

/// The taps that the paths may cover: the prefix, but few enough to tell a response from noise.
int FrameFinder::stretch_len() const
{
    return std::min(std::max(d_preamble.cp_len, 4), d_unaliased_taps / 2) + 1;
}

SampleHistory FrameFinder::make_history() const
{
    return {d_block_len, d_preamble.period, 4 * d_preamble.symbol_len()};
}

void FrameFinder::seek(int64_t position)
{
    d_taken.reset();
    d_block = (position + d_peak_delay) / d_block_len - d_window_blocks / 2;
}

int64_t FrameFinder::position() const
{
    return d_block * d_block_len - d_peak_delay - d_preamble.symbol_len();
}

int FrameFinder::lookahead() const
{
    const int known_end = (d_preamble.reference_symbol + 1) * d_preamble.symbol_len();
    return std::max(known_end, d_peak_delay) + d_preamble.fft_len / 2 + d_block_len;
}

FrameFinder::Repetition FrameFinder::repetition(const SampleHistory& history, int64_t block) const
{
    constexpr double least_coherence = 0.45; // comb pilots alone give about 0.26
    constexpr double rounding = 1e-5;
    const SampleSums sums = history.sums(block, d_window_blocks);
    // Each window loses its own mean: the preamble's share of the two is not the same.
    const double count = d_window_blocks * d_block_len;
    const std::complex<double> now(sums.sum);
    const std::complex<double> before(sums.lagged_sum);
    const auto correlation =
        std::complex<double>(sums.correlation) - now * std::conj(before) / count;
    const double energy =
        0.5 * (sums.energy + sums.lagged_energy - (std::norm(now) + std::norm(before)) / count);
    const double least = least_coherence * energy;
    if (std::norm(correlation) <= least * least || energy <= rounding * sums.energy)
        return {};
    return {correlation, std::norm(correlation) / energy};
}

std::optional<FrameTiming> FrameFinder::next(const SampleHistory& history)
{
    const int reach = std::max(1, d_window_blocks / 2);
    const int64_t end = std::min(history.end_block() - reach,
                                 (history.end() - lookahead() + d_peak_delay) / d_block_len);
    for (; d_block <= end; ++d_block) {
        const Repetition found = repetition(history, d_block);
        if (found.score == 0)
            continue;
        bool is_peak = repetition(history, d_block - 1).score < found.score;
        for (int later = 1; is_peak && later <= reach; ++later)
            is_peak = repetition(history, d_block + later).score <= found.score;
        if (!is_peak)
            continue;
        const auto timing = is_tone(history, found) ? std::nullopt : verify(history, found);
        d_block += reach;
        // Two peaks may lead to one frame.
        if (timing && !(d_taken && std::abs(timing->start - *d_taken) < d_preamble.fft_len / 4))
            return timing;
    }
    return std::nullopt;
}

/// A tone repeats after half a period too.
bool FrameFinder::is_tone(const SampleHistory& history, const Repetition& found) const
{
    const int count = d_window_blocks * d_block_len;
    const cf32* const window = history.at(d_block * d_block_len - count);
    const float constant =
        std::norm(history.sums(d_block, d_window_blocks).sum) / static_cast<float>(count);
    const cf32 half_way =
        elementwise().dot(window - d_preamble.period / 2, window, count) - constant;
    const cf32 next_door =
        elementwise().dot(window - d_preamble.period / 4 - 1, window, count) - constant;
    return std::min(std::abs(half_way), std::abs(next_door)) > 0.75 * std::abs(found.correlation);
}

std::optional<FrameTiming> FrameFinder::verify(const SampleHistory& history,
                                               const Repetition& found)
{
    const int fft_len = d_preamble.fft_len;
    const int cp_len = d_preamble.cp_len;
    // With few pilots or a long prefix, a wrong shift fits too well by chance.
    const bool is_telling =
        d_preamble.reference->pilot_columns().size() >= 48 && cp_len <= fft_len / 4;
    const double beyond_doubt = is_telling ? 0.7 : 1;
    const int64_t rough = d_block * d_block_len - d_peak_delay;
    const int known_start = d_preamble.reference_symbol * d_preamble.symbol_len() + cp_len;
    const double turn = std::arg(d_preamble.alternates ? -found.correlation : found.correlation);
    const Impairments impairments{history.dc_offset(rough, rough + known_start + fft_len),
                                  turn / (2 * std::numbers::pi * d_preamble.period)};
    int64_t window = rough + known_start - cp_len / 2;
    d_reader.read(history.at(window), 1, impairments, d_cells);

    const int step = fft_len / d_preamble.period;
    int shift = d_last_shift;
    Response best = respond(shift);
    for (int i = 0; best.concentration < beyond_doubt && i / 2 * step <= d_preamble.most_offset;
         ++i) {
        const int candidate = i / 2 * step * (i % 2 == 0 ? 1 : -1);
        if (i == 1 || candidate == d_last_shift)
            continue;
        if (const Response response = respond(candidate); response.energy > best.energy) {
            best = response;
            shift = candidate;
        }
    }
    // A window that saw other symbols loses some concentration to them: judge it once it is moved.
    constexpr double most_loss = 0.3;
    const bool is_astray = std::min(best.first_strong_tap, best.first_tap + cp_len / 2) < 0 ||
                           std::max(best.first_strong_tap, best.last_tap - cp_len / 2) > cp_len;
    if (is_astray && best.concentration > (1 - most_loss) * d_least_concentration) {
        window +=
            std::clamp((best.first_tap + best.last_tap - cp_len) / 2, -fft_len / 2, fft_len / 2);
        d_reader.read(history.at(window), 1, impairments, d_cells);
        best = respond(shift);
    }
    if (best.concentration < d_least_concentration)
        return std::nullopt;
    d_last_shift = shift;

    // Paths that are too weak to see are more likely late than early.
    const int spare = cp_len - (best.last_tap - best.first_tap);
    const int margin = spare > 0 ? (spare + 2) / 4 : spare / 2;
    return FrameTiming{window + best.first_strong_tap - known_start,
                       window + best.first_tap - margin - known_start + cp_len,
                       impairments.carrier_offset + static_cast<double>(shift) / fft_len};
}

/// The impulse response, were the cells `shift` carriers too high.
FrameFinder::Response FrameFinder::respond(int shift)
{
    const Elementwise& row = elementwise();
    const int size = d_preamble.fft_len;
    std::rotate_copy(d_cells.begin(), d_cells.begin() + (shift + size) % size, d_cells.end(),
                     d_work[1]);
    row.multiply_conj(d_matched.data(), d_work[1], d_work[0], size);
    d_fft.inverse(d_work[0], d_work[1]);
    std::ranges::fill(d_profile, 0.0F);
    // The window begins in the middle of the prefix, so the profile is centred on that delay.
    const int half = size / 2;
    const int centre = d_preamble.cp_len / 2;
    const int lead = half - centre;
    row.add_power(d_work[1], 1, &d_profile[lead], size - lead);
    row.add_power(d_work[1] + size - lead, 1, d_profile.data(), lead);
    const float total = row.sum(d_profile.data(), size);
    if (!(total > 0))
        return {};
    const float* const taps = &d_profile[lead]; // by delay, from -lead

    // A symbol that is itself periodic has a response that repeats: look at one period of it.
    const int length = stretch_len();
    const int reach = d_unaliased_taps / 2;
    const int earliest = centre - reach;
    const int end = centre + reach;
    float sum = row.sum(taps + earliest, length);
    float most = sum;
    int first = earliest;
    for (int tap = earliest; tap + length < end; ++tap) {
        sum += taps[tap + length] - taps[tap];
        if (sum > most) {
            most = sum;
            first = tap + 1;
        }
    }

    const float peak = *std::max_element(taps + first, taps + first + length);
    const float floor = (total - most * static_cast<float>(half) / static_cast<float>(reach)) /
                        static_cast<float>(size - length);
    const auto first_above = [&](float level, int from, int direction) {
        while (taps[from] < std::min(level, peak))
            from += direction;
        return from;
    };
    const float visible = std::max(6 * floor, 0.01F * peak);
    // The taper would hide what a wrong shift loses at the band's edges.
    float received = 0;
    for (const int column : d_preamble.reference->pilot_columns())
        received += std::norm(d_cells[(column + shift + size) % size]);
    return {received * most / total, most / total, first_above(visible, first, 1),
            first_above(visible, first + length - 1, -1),
            first_above(std::max(visible, 0.3F * peak), first, 1)};
}

} // namespace gr::fastfade
