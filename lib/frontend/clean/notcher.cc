// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/clean/notcher.h"

#include "dsp/elementwise.h"
#include "dsp/sample_kernels.h"

#include <cmath>
#include <limits>
#include <numeric>

namespace gr::fastfade {
namespace {

/// Impulses are limited to this over the window's mean power, or they would hide an interferer and
/// ring in its notch. One Gaussian sample in 20,000 is higher.
constexpr float window_crest = 10;
/// Next to a prominent slot, a bin is the interferer's from this share of that prominence on.
constexpr float skirt_share = 0.35F;
/// The variance, in bins squared, of a tone's power under a Hann window.
constexpr double tone_variance = 1.0 / 3;
/// What is narrower than this many bins is reported as a tone.
constexpr double resolution_bins = 3;

/// Those that begin in it, and one that has the symbol before it only under its edge. Up to an
/// eighth of a window, it lies under the edge itself.
int windows_dominated_by(int samples)
{
    return samples > Notcher::window_len / 8 ? (samples + Notcher::hop - 1) / Notcher::hop + 1 : 0;
}

} // namespace

Notcher::Notcher(const SignalTraits& traits)
    : d_prominence(traits), d_own_windows(windows_dominated_by(traits.narrow_samples)),
      d_own_line(d_prominence.least * traits.preamble_boost *
                 static_cast<float>(d_prominence.smoothing)),
      d_periodogram(window_len, d_prominence), d_spectra(depth, window_len),
      d_bin_powers(depth, window_len), d_slot_powers(depth, Prominence::slots),
      d_slots(Prominence::slots), d_found(2, window_len)
{
}

void Notcher::measure(const cf32* window, int row)
{
    const SampleKernels& kernels = sample_kernels();
    const float rough_limit = window_crest * elementwise().energy(window, window_len) / window_len;
    const float limit =
        window_crest * kernels.limited_energy(window, window_len, rough_limit) / window_len;
    d_periodogram.measure(window, limit, d_spectra[row]);

    const std::span<const float> slots = d_periodogram.slot_powers();
    std::ranges::copy(slots, d_slots.begin());
    const std::span<float> own = d_prominence.own(d_slots);
    const auto ranked = own.begin() + d_prominence.reference_rank;
    std::ranges::nth_element(own, ranked, std::greater());
    const float reference = std::max({*ranked, d_periodogram.floor(), 1e-30F});
    d_bare_windows = *ranked < d_periodogram.floor() ? std::min(d_bare_windows + 1, depth) : 0;
    const auto scale = [](std::span<const float> powers, float gain, float* out) {
        std::ranges::fill_n(out, std::ssize(powers), 0.0F);
        elementwise().add_multiple(out, powers.data(), gain, out, static_cast<int>(powers.size()));
    };
    const int slot_bins = window_len / Prominence::slots;
    scale(slots, 1 / reference, d_slot_powers[row]);
    scale(d_periodogram.bin_powers(), static_cast<float>(slot_bins) / reference, d_bin_powers[row]);
}

/// Without each slot's highest windows, where those may be the waveform's own.
void Notcher::average_slots(int rows)
{
    std::ranges::fill(d_slots, 0.0F);
    const int kept = rows - d_own_windows;
    if (kept == rows) {
        for (int row = 0; row < rows; ++row)
            elementwise().add_multiple(d_slots.data(), d_slot_powers[row],
                                       1 / static_cast<float>(rows), d_slots.data(),
                                       Prominence::slots);
        return;
    }
    for (int slot = 0; slot < Prominence::slots && kept > 0; ++slot) {
        std::array<float, depth> powers{};
        powers.fill(std::numeric_limits<float>::max());
        for (int row = 0; row < rows; ++row)
            powers.at(row) = d_slot_powers[row][slot];
        std::ranges::sort(powers);
        d_slots[slot] =
            std::reduce(powers.begin(), powers.begin() + kept) / static_cast<float>(kept);
    }
}

std::span<const cf32> Notcher::push(const cf32* window)
{
    measure(window, static_cast<int>(d_count++ % depth));
    d_interferers.clear();
    if (d_count <= reach)
        return {};
    const auto judged = static_cast<int>((d_count - 1 - reach) % depth);
    const auto rows = static_cast<int>(std::min<int64_t>(d_count, depth));
    const int slots = Prominence::slots;
    average_slots(rows);

    // A notch is a run of slots that are prominent, or next to one that is.
    const auto is_notched = [&](int slot) {
        return std::max({d_slots[std::max(slot - 1, 0)], d_slots[slot],
                         d_slots[std::min(slot + 1, slots - 1)]}) > d_prominence.least;
    };
    std::fill_n(d_found[0], window_len, cf32());
    const int slot_bins = window_len / slots;
    double rest = std::numeric_limits<float>::epsilon();
    for (int begin = 0, end = 1; begin < slots; begin = end++) {
        while (end < slots && is_notched(end) == is_notched(begin))
            ++end;
        if (is_notched(begin) && !may_be_own(begin, end))
            rest += notch(judged, begin * slot_bins, end * slot_bins);
        else
            rest += static_cast<float>(slot_bins) *
                    elementwise().sum(d_slot_powers[judged] + begin, end - begin);
    }
    if (d_interferers.empty())
        return {};
    for (Interferer& interferer : d_interferers)
        interferer.power_db = 10 * std::log10(interferer.power_db / rest);
    std::ranges::sort(d_interferers, std::greater(), &Interferer::power_db);

    d_periodogram.fft().inverse(d_found[0], d_found[1]);
    for (int n = 1; n < window_len; n += 2) // moves DC back from the middle
        d_found[1][n] = -d_found[1][n];
    return {d_found[1], window_len};
}

float Notcher::lasting_power(int bin) const
{
    const auto rows = static_cast<int>(std::min<int64_t>(d_count, depth));
    float sum = 0;
    for (int row = 0; row < rows; ++row)
        sum += d_bin_powers[row][bin];
    return sum / static_cast<float>(rows);
}

/// Whether these slots hold no more than a line of the preambles can, and no tone.
bool Notcher::may_be_own(int begin, int end) const
{
    constexpr float tone_share = 0.25F; // a tone has half its power or more in one bin
    constexpr int slot_bins = window_len / Prominence::slots;
    const float power =
        elementwise().sum(&d_slots[begin], end - begin) - static_cast<float>(end - begin);
    float peak = 0;
    for (int bin = begin * slot_bins; bin < end * slot_bins; ++bin)
        peak = std::max(peak, lasting_power(bin));
    return power < d_own_line && peak < tone_share * slot_bins * power;
}

/// Takes the interferer's share of these bins, as a Wiener filter would, and notes it down with its
/// power as the bins have it. Returns the power that is left.
double Notcher::notch(int row, int begin, int end)
{
    const float skirt = skirt_share * d_prominence.least;
    double rest = 0;
    double power = 0;
    double moment = 0;
    double inertia = 0;
    for (int bin = begin; bin < end; ++bin) {
        const float now = d_bin_powers[row][bin];
        const bool stays = lasting_power(bin) < skirt || now <= 1;
        rest += stays ? now : 1;
        if (stays)
            continue;
        d_found[0][bin] = d_spectra[row][bin] * ((1 - 1 / now) / window_len);
        power += now;
        moment += 1.0 * now * bin;
        inertia += 1.0 * now * bin * bin;
    }
    if (power == 0)
        return rest;
    const double centre = moment / power;
    const double variance = std::max(0.0, inertia / power - centre * centre - tone_variance);
    const double width = std::sqrt(12 * variance);
    d_interferers.push_back(
        {centre / window_len - 0.5, width < resolution_bins ? 0 : width / window_len, power});
    return rest;
}

} // namespace gr::fastfade
