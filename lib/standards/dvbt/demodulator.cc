// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/demodulator.h"

#include "dsp/elementwise.h"
#include "dsp/stage_clock.h"
#include "frontend/cable_delay.h"

#include <cmath>
#include <numbers>

namespace gr::fastfade::dvbt {
namespace {

constexpr double two_pi = 2 * std::numbers::pi;
constexpr double most_stretch = 200e-6;
constexpr int most_monomials = 7;
constexpr double most_noise_share = 0.75; ///< noise alone gives about 1

enum Row : uint8_t { mixer_row, mixed_row, spare_row, row_count };

} // namespace

Demodulator::Demodulator(const Sighting& sighting, int64_t origin)
    : d_mode(sighting.mode), d_fft(d_mode.fft_len), d_profile(d_mode),
      d_continual(continual_carriers(d_mode)), d_monomials(most_monomials, d_mode.fft_len),
      d_work(row_count, d_mode.fft_len), d_index(sighting.pilot_phase),
      d_time(static_cast<double>(origin + sighting.start)), d_frequency(sighting.frequency),
      d_dc(sighting.dc)
{
    for (int i = 0; i < d_mode.fft_len; ++i) {
        const float x = static_cast<float>(i) / static_cast<float>(d_mode.fft_len) - 0.5F;
        for (int m = 0; m < most_monomials; ++m)
            d_monomials[m][i] = m == 0 ? x : x * d_monomials[m - 1][i];
    }
}

double Demodulator::start_of(int64_t index) const
{
    return d_time + d_first_delay - d_mode.cp_len + static_cast<double>(index - d_index) * period();
}

int Demodulator::symbols_in(Samples samples) const
{
    const double spare =
        static_cast<double>(samples.end()) - start_of(d_index) + d_mode.cp_len / 4.0;
    return std::max(0, static_cast<int>(spare / period()));
}

/// An interferer has no guard, so it is the same at two antennas only in windows that are as far
/// apart as their cables.
double Demodulator::cable_delay(Samples samples, int stream) const
{
    constexpr int count = 512;
    const int64_t start = std::llround(d_time) + count;
    CableDelay cable;
    if (stream > 0 && stream < samples.antennas() && start > samples.first + count / 2 &&
        start + 2 * count < samples.end())
        cable.measure(samples.streams[0].at(start), samples.streams[stream].at(start), count);
    return cable.samples();
}

Demodulator::Rows Demodulator::transform(Samples samples, int symbols, Symbols& out)
{
    const InStage stage(Stage::transform);
    const Elementwise& row = elementwise();
    const int size = d_mode.fft_len;
    const float unitary = 1 / std::sqrt(static_cast<float>(size));
    fill_phasor(0, 0.5 - d_frequency, d_work[mixer_row], size); // the half puts DC in the middle
    const int count = symbols * size;
    Rows rows;
    for (std::vector<cf32>& cells : std::span(out.cells).first(samples.antennas())) {
        cells.resize(cells.size() + count);
        rows.push_back(std::span(cells).last(count).data());
    }
    d_decorrelated.reshape(samples.first_searched(), count);
    for (int stream = 0; stream < d_decorrelated.rows(); ++stream)
        rows.push_back(d_decorrelated[stream]);
    for (int stream = 0; stream < std::ssize(rows); ++stream) {
        const double own_lead = lead() - std::round(cable_delay(samples, stream));
        for (int n = 0; n < symbols; ++n) {
            const double time = d_time + n * period();
            const int64_t start = std::clamp<int64_t>(std::llround(time - own_lead), samples.first,
                                                      samples.end() - size);
            const double late = static_cast<double>(start) - time;
            const double phase = d_phase + d_frequency * (n * period() + late);
            cf32* const cells = rows[stream] + static_cast<ptrdiff_t>(n) * size;
            row.mix(samples.streams[stream].at(start), d_dc[stream], unitary * phasor(-phase),
                    d_work[mixer_row], d_work[mixed_row], size);
            unstretch(d_work[mixed_row], cells);

            const double advance = (late + size / 2.0) / (1 + d_stretch) - size / 2.0;
            fill_phasor(advance / 2, -advance / size, d_work[spare_row], size);
            row.multiply(cells, d_work[spare_row], cells, size);
        }
    }
    return {rows.begin() + samples.first_searched(), rows.end()};
}

/// The DFT at the carriers' own frequencies: 50 ppm move those at the edge of 8k by a sixth of
/// their spacing. With t and k counted from the middle, exp(2 pi j s k t / N) is taken as a Taylor
/// series, at one FFT a term. A good clock needs none.
void Demodulator::unstretch(cf32* mixed, cf32* cells)
{
    constexpr double tolerance = 0.015; // at the corner of time and band; the mean is -45 dB
    const Elementwise& row = elementwise();
    const int size = d_mode.fft_len;
    cf32* const term = d_work[spare_row];
    d_fft.forward(mixed, term);
    std::copy_n(term, size, cells);

    const double rate = two_pi * d_stretch * size;
    const double corner = 0.25 * d_mode.carriers() / size;
    std::complex<double> gain = 1;
    for (int m = 1; m <= most_monomials; ++m) {
        gain *= std::complex(0.0, rate / m);
        if (std::abs(gain) * std::pow(corner, m) < tolerance)
            break;
        row.weigh(mixed, d_monomials[0], mixed, size);
        d_fft.forward(mixed, term);
        row.weigh(term, d_monomials[m - 1], term, size);
        row.add_scaled(cells, term, cf32(gain), cells, size);
    }
}

bool Demodulator::settle(Samples samples)
{
    double best_centre = 0;
    // All the pilots together still confuse delays fft_len / 3 apart. With the longest guard that
    // leaves a choice between an early echo and a late one, and the right window has less noise.
    if (6 * d_mode.cp_len > d_mode.fft_len) {
        double least_noise = 1;
        for (const double centre : {0.0, d_mode.cp_len / 3.0, -d_mode.cp_len / 3.0}) {
            const double noise = settle_from(samples, centre);
            if (noise < 0.9 * least_noise) {
                least_noise = noise;
                best_centre = centre;
            }
        }
    }
    d_usual_noise = settle_from(samples, best_centre);
    return d_usual_noise < most_noise_share;
}

/// Returns the share of noise that it ends with.
double Demodulator::settle_from(Samples samples, double centre)
{
    constexpr int rounds = 3;
    const int symbols = std::min(block_symbols, symbols_in(samples)) / 2 * 2;
    d_centre = centre;
    d_stretch = 0;
    d_delays = {};
    for (int round = 0; round < rounds; ++round) {
        Symbols block;
        const Rows streams = transform(samples, symbols, block);
        d_profile.measure(streams, symbols, d_index);
        d_profile.average(1);
        if (symbols == block_symbols)
            steer_carrier(streams, 1);
        if (!place_window())
            return 1;
        if (const auto match = d_profile.match_halves(); match.likeness > 0.5 && round + 1 < rounds)
            steer_clock(match.shift / (period() * symbols / 2));
    }
    return d_profile.noise_share();
}

bool Demodulator::demodulate(Samples samples, int symbols, Symbols& out)
{
    const double used_lead = lead();
    const double used_period = period();
    const double used_frequency = d_frequency;
    const Rows streams = transform(samples, symbols, out);
    if (symbols == block_symbols) {
        // The next block starts at a slip, and shows whether it was only a fade.
        d_profile.measure(streams, symbols, d_index);
        const int sound = d_profile.symbols_before_slip();
        d_was_cut = !d_was_cut && sound > 0 && sound < symbols;
        if (d_was_cut)
            symbols = sound;
        else if (!follow(samples, streams))
            symbols = 0;
    }
    out.leads.insert(out.leads.end(), symbols, used_lead);
    for (int a = 0; a < samples.antennas(); ++a)
        out.cells.at(a).resize(out.leads.size() * d_mode.fft_len);
    d_phase = std::fmod(d_phase + used_frequency * symbols * used_period, 1);
    d_time += symbols * used_period;
    d_index += symbols;
    return symbols > 0;
}

/// Learns from a whole block that has been measured. Returns whether it still shows the signal.
bool Demodulator::follow(Samples samples, const Rows& streams)
{
    constexpr float profile_weight = 0.3F;
    constexpr double steady_clock_gain = 0.05; // with that weight, a loop damped by 0.7
    constexpr double most_shift = 1.5; // more comes from paths that fade, not from the clock
    constexpr double carrier_gain = 0.6;
    constexpr float dc_weight = 0.15F;
    constexpr double least_likeness = 0.15;

    const EchoProfile::Match match = d_profile.match_average();
    d_profile.average(profile_weight);
    // After lost samples, a window across two symbols still shows the pilots, but in more noise.
    const double noise = d_profile.noise_share();
    const bool slipped = noise > 3 * d_usual_noise && (noise > 0.25 || match.likeness < 0.6);
    if (slipped || noise > most_noise_share || match.likeness < least_likeness)
        return false;
    steer_carrier(streams, carrier_gain);
    if (!place_window())
        return false;
    d_usual_noise += profile_weight * (noise - d_usual_noise);

    const double length = block_symbols * period();
    for (int stream = 0; stream < std::ssize(d_dc); ++stream) {
        const cf32 mean =
            mean_of(samples.within(stream, std::llround(d_time), std::llround(length)));
        d_dc[stream] += dc_weight * (mean - d_dc[stream]);
    }
    const double blocks = 1 + static_cast<double>(d_index) / block_symbols;
    const double clock_gain = std::max(steady_clock_gain, 2.4 / (blocks * blocks)); // more at first
    steer_clock(clock_gain * std::clamp(match.shift, -most_shift, most_shift) / length);
    return true;
}

void Demodulator::steer_clock(double stretch)
{
    d_stretch = std::clamp(d_stretch + stretch, -most_stretch, most_stretch);
}

/// The continual pilots' turn from symbol to symbol is exact, as long as the symbols agree on it.
/// In fast fading they do not, and the scattered pilots' leakage takes over.
void Demodulator::steer_carrier(const Rows& streams, double gain)
{
    std::complex<double> sum = 0;
    double most = 1e-60;
    for (int n = 1; n < block_symbols; ++n) {
        std::complex<double> turn = 0;
        for (size_t a = 0; a < streams.size(); ++a) {
            const cf32* const row =
                streams[a] + static_cast<ptrdiff_t>(n) * d_mode.fft_len + d_mode.first_column();
            for (const int k : d_continual)
                turn += d_profile.gain(a) *
                        std::complex<double>(std::conj(row[k - d_mode.fft_len]) * row[k]);
        }
        sum += turn;
        most += std::abs(turn);
    }
    const double agreement = std::abs(sum) / most;
    const double trust = std::pow(agreement, 8);
    // Fast fading can make the correlation negative, which is no offset of half a cycle.
    const double turn = std::remainder(std::arg(sum) / two_pi, agreement > 0.9 ? 1 : 0.5);
    d_frequency += gain * trust * turn / period();
    if (trust < 0.9)
        d_frequency += gain * 0.5 * (1 - trust) * leakage_offset(streams) / d_mode.fft_len;
}

/// A cell that is e carriers too high leaks about e to the cell below and -e to the one above.
/// Between two data cells that cancels, but a pilot has more power. Returns e.
double Demodulator::leakage_offset(const Rows& streams) const
{
    std::complex<double> below = 0;
    std::complex<double> above = 0;
    double power = 1e-60;
    for (size_t a = 0; a < streams.size(); ++a) {
        const double gain = d_profile.gain(a);
        const cf32* cells = streams[a] + d_mode.first_column();
        for (int n = 0; n < block_symbols; ++n, cells += d_mode.fft_len) {
            const auto first = static_cast<int>((d_index + n) % pilot_phases) * pilot_step;
            for (int k = first; k < d_mode.carriers(); k += pilot_spacing) {
                below += gain * std::complex<double>(std::conj(cells[k]) * cells[k - 1]);
                above += gain * std::complex<double>(std::conj(cells[k]) * cells[k + 1]);
                power += gain * std::norm(cells[k]);
            }
        }
    }
    const std::complex<double> ramp = phasor(lead() / d_mode.fft_len);
    const double excess = 1 - 1 / (pilot_amplitude * pilot_amplitude);
    return (below * ramp - above / ramp).real() / (2 * excess * power);
}

/// Returns whether there is a path.
bool Demodulator::place_window()
{
    d_paths = d_profile.paths(d_centre);
    const std::vector<double>& delays = d_paths.delays;
    if (delays.empty())
        return false;

    // Where the guard cannot hold every path, the weaker end is left out.
    size_t first = 0;
    size_t last = delays.size() - 1;
    for (double early = 0, late = 0; delays[last] - delays[first] > d_mode.cp_len;) {
        if (early + d_paths.powers[first] < late + d_paths.powers[last])
            early += d_paths.powers[first++];
        else
            late += d_paths.powers[last--];
    }
    // The engine wants the same window for all of its symbols, so it moves only when it must.
    const double centre = (delays[first] + delays[last]) / 2;
    if (std::abs(centre - d_centre) > 1 + (d_mode.cp_len - delays[last] + delays[first]) / 4)
        d_centre = centre;
    const double strong = 0.3 * *std::ranges::max_element(d_paths.powers);
    d_first_delay =
        delays[std::ranges::find_if(d_paths.powers, [&](double power) { return power >= strong; }) -
               d_paths.powers.begin()];

    const double spread = delays.back() - delays.front();
    const double margin = 8 + spread / 32;
    if (delays.front() < d_delays.first || delays.back() > d_delays.last ||
        d_delays.width() > 1.5 * spread + 4 * margin || d_delays.width() == 0)
        d_delays = {delays.front() - margin, delays.back() + margin};
    return true;
}

} // namespace gr::fastfade::dvbt
