// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/find/preamble_finder.h"

#include "dsp/elementwise.h"

#include <cmath>
#include <numbers>

namespace gr::fastfade {
namespace {

/// What the known symbol must show, as PreambleMatch::surprise(), after a plain repetition and
/// after a faint one. Noise tries about e^6 delays and shifts, and a false frame costs a header's
/// decoding.
constexpr float plain_surprise = 6.5F;
constexpr float faint_surprise = 14;
/// A window that is half a prefix off shows at least this share of it.
constexpr float astray_share = 0.5F;
/// A symbol with few cells cannot show that much. It passes with this share of a clean path's fit.
constexpr float clean_share = 0.8F;
/// No other guess can beat one with this concentration.
constexpr float beyond_doubt = 0.7F;
/// The coherence at 4 dB. Below it the repetition's phase is too noisy for the header.
constexpr float strong_coherence = 0.7F;
/// At fdT 1 a third of a cell's power is on each neighbour, and the repetition's phase may be off
/// by two carriers.
constexpr int fast_spread = 1;
constexpr int fast_error = 2;
/// Of the frames at that speed, 1 in 300 repeats less than this. Noise seldom does as much.
constexpr float fast_coherence = 0.33F;

} // namespace

PreambleFinder::PreambleFinder(const Preamble& preamble, std::span<const SymbolLayout* const> head)
    : d_preamble(preamble), d_first_known(std::max(0, preamble.reference_symbol - 1)),
      d_search(preamble), d_profiles(preamble, preamble.most_offset + fast_error + fast_spread),
      d_plain_surprise(std::min(plain_surprise, d_profiles.surprise_of_clean(clean_share))),
      d_transform(preamble.fft_len, 0), d_fft(preamble.fft_len), d_cells(preamble.fft_len),
      d_responses(4, preamble.fft_len)
{
    for (size_t n = d_first_known; n < head.size() && head[n]->bit_count() == 0; ++n)
        d_known.push_back(head[n]);
}

SampleHistory PreambleFinder::make_history(const Preamble& preamble)
{
    return {RepetitionSearch(preamble).block_len(), preamble.period, 4 * preamble.symbol_len()};
}

void PreambleFinder::restart()
{
    d_search.restart();
    d_taken.reset();
}

void PreambleFinder::take(int64_t end)
{
    d_taken = d_last_start;
    if (d_last_is_strong && d_preamble.may_be_faint)
        d_search.ignore_faint_until(end - d_preamble.symbol_len());
}

int64_t PreambleFinder::position() const
{
    return d_search.start() - d_preamble.symbol_len();
}

int PreambleFinder::lookahead() const
{
    const auto known_end =
        static_cast<int>(d_first_known + d_known.size()) * d_preamble.symbol_len();
    return std::max(known_end, d_search.delay()) + d_preamble.fft_len + d_search.block_len();
}

std::optional<Placement> PreambleFinder::next(const AntennaStreams& streams)
{
    const Histories searched = streams.searched();
    while (const auto found = d_search.next(searched, searched.front().end() - lookahead())) {
        auto placement = verify(searched, *found);
        if (!placement || (d_taken && std::abs(d_last_start - *d_taken) < d_preamble.fft_len / 4))
            continue;
        undo_cables(streams, *found, *placement);
        return placement;
    }
    return std::nullopt;
}

std::optional<Placement> PreambleFinder::verify(Histories streams, const Repetition& rough)
{
    Repetition found = d_search.sharpened(streams, rough, rough.start);
    const int fft_len = d_preamble.fft_len;
    const int cp_len = d_preamble.cp_len;
    const int known_start = d_preamble.reference_symbol * d_preamble.symbol_len() + cp_len;
    int64_t window = found.start + known_start - cp_len / 2;
    measure(streams, found, window);
    Fit fit = fit_still();
    if (fit.concentration < beyond_doubt && d_preamble.may_be_faint)
        fit = fit_fast(fit, found);
    float surprise = d_profiles.surprise(fit);
    const float least_surprise = found.is_plain() ? d_plain_surprise : faint_surprise;
    if (surprise <= astray_share * least_surprise)
        return std::nullopt;

    PreambleMatch::Paths paths = d_profiles.paths(fit);
    if (paths.first_strong_tap < 0 || paths.first_strong_tap > cp_len ||
        std::abs(paths.prefix_tap) > cp_len) { // the window took in other symbols
        window += std::clamp(paths.prefix_tap, -fft_len / 2, fft_len / 2);
        found = d_search.sharpened(streams, found, window + cp_len - known_start);
        measure(streams, found, window);
        fit = d_profiles.fit(fit.guess);
        surprise = d_profiles.surprise(fit);
        paths = d_profiles.paths(fit);
    }
    if (surprise <= least_surprise)
        return std::nullopt;

    Placement placement{.start = SampleTime(window + paths.prefix_tap - known_start),
                        .carrier_offset =
                            found.carrier_offset + d_profiles.mean_shift(fit) / fft_len,
                        .first_delay = 1.0 * (paths.first_strong_tap - paths.prefix_tap)};
    d_last_start = window + paths.first_strong_tap - known_start;
    d_last_is_strong = found.coherence > strong_coherence;
    if (fit.guess.spread == 0) {
        d_last_shift = fit.guess.shift;
        if (!d_last_is_strong && d_preamble.may_be_faint)
            placement.carrier_offset += offset_left(streams, found, placement);
    }
    return placement;
}

/// Leaves one symbol in d_cells.
void PreambleFinder::read(const SampleHistory& stream, const Repetition& found, int64_t window,
                          double carrier_offset)
{
    const int known_len = (d_preamble.reference_symbol + 1) * d_preamble.symbol_len();
    d_transform.tune(carrier_offset, 0);
    d_transform.transform(
        stream.at(window),
        {.dc_offset = stream.dc_offset(found.start, found.start + known_len, 1, 0),
         .turn = phasor(-carrier_offset * static_cast<double>(window - found.start))},
        d_cells.data());
}

void PreambleFinder::measure(Histories streams, const Repetition& found, int64_t window)
{
    d_profiles.clear();
    for (size_t n = 0; n < streams.size(); ++n) {
        read(streams[n], found, window, found.carrier_offset);
        d_profiles.add(d_cells.data(), found.weights.at(n));
    }
}

void PreambleFinder::undo_cables(const AntennaStreams& streams, const Repetition& found,
                                 Placement& placement) const
{
    if (!is_swamped(found.weights.front()))
        return;
    placement.cables =
        streams.cables(found.start, (d_preamble.reference_symbol + 1) * d_preamble.symbol_len());
    double mean_delay = 0;
    for (int antenna = 1; antenna < streams.antennas(); ++antenna)
        mean_delay += found.weights.at(antenna) * placement.cables.at(antenna).samples();
    placement.start = placement.start + -std::round(mean_delay);
    placement.first_delay += std::round(mean_delay);
}

/// The best of the shifts that the repetition allows: the last frame's, and then from the smallest.
PreambleFinder::Fit PreambleFinder::fit_still()
{
    // With few cells or a long prefix, a wrong shift fits too well by chance.
    constexpr size_t telling_cells = 48;
    const bool is_telling = d_preamble.reference->pilot_columns().size() >= telling_cells &&
                            d_preamble.cp_len <= d_preamble.fft_len / 4;
    const int step = d_preamble.fft_len / d_preamble.period;
    Fit best = d_profiles.fit({d_last_shift});
    for (int shift = 0; std::abs(shift) <= d_preamble.most_offset;
         shift = shift > 0 ? -shift : step - shift) {
        if (is_telling && best.concentration >= beyond_doubt)
            break;
        if (shift != d_last_shift)
            best = std::ranges::max(best, d_profiles.fit({shift}), {}, &Fit::power);
    }
    return best;
}

/// The best guess with leakage, if that explains more than `still`.
PreambleFinder::Fit PreambleFinder::fit_fast(const Fit& still, const Repetition& found)
{
    const float still_surprise = d_profiles.surprise(still);
    const bool is_near = still_surprise > faint_surprise;
    if (!is_near && found.coherence < fast_coherence)
        return still;
    const int centre = is_near ? still.guess.shift : 0;
    const int reach = is_near ? fast_spread : d_preamble.most_offset + fast_error;
    Fit best;
    for (int shift = centre - reach; shift <= centre + reach; ++shift)
        best = std::ranges::max(best, d_profiles.fit({shift, fast_spread}), {}, &Fit::power);
    // It has had more tries.
    return d_profiles.surprise(best) > std::max(still_surprise, faint_surprise) ? best : still;
}

/// The turn of the strongest path from one known symbol to the next, in cycles per sample. At that
/// lag it is several times as exact as the repetition's.
double PreambleFinder::offset_left(Histories streams, const Repetition& found,
                                   const Placement& placement)
{
    const Elementwise& row = elementwise();
    const int size = d_preamble.fft_len;
    const int symbol_len = d_preamble.symbol_len();
    std::complex<double> turn = 0;
    const std::span<cf32> turns(d_responses[3], std::min(d_preamble.cp_len + 1, size));
    const std::span<cf32> own(d_responses[2], turns.size());
    std::ranges::fill(turns, cf32());
    const int64_t window =
        placement.start.nearest() + d_preamble.cp_len + int64_t{d_first_known} * symbol_len;
    for (size_t a = 0; a < streams.size(); ++a) {
        float energy = std::numeric_limits<float>::min();
        std::ranges::fill(own, cf32());
        for (int n = 0; n < std::ssize(d_known); ++n) {
            read(streams[a], found, window + int64_t{n} * symbol_len, placement.carrier_offset);
            energy += row.energy(d_cells.data(), size);
            row.multiply_conj(d_known[n]->known(), d_cells.data(), d_cells.data(), size);
            d_fft.inverse(d_cells.data(), d_responses[n % 2]);
            for (size_t tap = 0; tap < own.size() && n > 0; ++tap)
                own[tap] += d_responses[n % 2][tap] * std::conj(d_responses[1 - n % 2][tap]);
        }
        row.add_scaled(turns.data(), own.data(), found.weights.at(a) / energy, turns.data(),
                       static_cast<int>(turns.size()));
    }
    for (const cf32 each : turns) // so that the taps with only noise count for little
        turn += each * std::abs(each);
    return std::arg(turn) / (2 * std::numbers::pi * symbol_len);
}

} // namespace gr::fastfade
