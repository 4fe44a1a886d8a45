// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/received.h"

#include "dsp/elementwise.h"

#include <cmath>
#include <numbers>

namespace gr::fastfade {
namespace {

/// Without that of the opaque cells, which may be idle.
double sure_energy(const RunShape& shape, int symbol, const cf32* cells)
{
    double energy = elementwise().energy(cells + shape.begin, shape.width());
    for (const int column : shape.layouts[symbol]->opaque_columns())
        energy -= std::norm(cells[column]);
    return energy;
}

double lower_median(std::vector<double>& values)
{
    if (values.empty())
        return 0;
    const auto median = values.begin() + (std::ssize(values) - 1) / 2;
    std::ranges::nth_element(values, median);
    return *median;
}

} // namespace

Received::Received(const EngineConfig& config)
{
    d_shape.fft_len = config.fft_len;
    d_shape.cp_len = config.cp_len;
    d_shape.begin = config.begin_column;
    d_shape.end = config.end_column;
    d_shape.ports = config.ports;
    d_shape.may_be_idle = config.may_be_idle;
}

void Received::take_shape(const Run& run, int lead, int trail)
{
    RunShape& shape = d_shape;
    shape.symbols = run.symbols();
    shape.lead = lead;
    shape.trail = trail;
    shape.known = 0;
    shape.layouts.assign(run.layouts.begin(), run.layouts.end());
    while (shape.known < shape.symbols && shape.layouts[shape.known]->bit_count() == 0)
        ++shape.known;
    shape.cp_lens.assign(run.cp_lens.begin(), run.cp_lens.end());
    shape.cp_lens.resize(shape.symbols, shape.cp_len);
    shape.times.assign(1, 0);
    for (const int cp_len : std::span(shape.cp_lens).subspan(1))
        shape.times.push_back(shape.times.back() +
                              1.0 * (shape.fft_len + cp_len) / (shape.fft_len + shape.cp_len));

    const Elementwise& row = elementwise();
    shape.first_bits.assign(1, 0);
    d_sent_energies.clear();
    shape.used.assign(shape.columns(), 0.0F);
    float* const used = shape.used.data();
    for (int n = 0; n < shape.symbols; ++n) {
        const SymbolLayout& layout = *shape.layouts[n];
        shape.first_bits.push_back(shape.first_bits.back() +
                                   (shape.is_own(n) ? layout.bit_count() : 0));
        row.add_multiple(used, layout.power(), 1, used, shape.columns());
        d_sent_energies.push_back(row.sum(layout.power(), shape.columns()) -
                                  static_cast<double>(layout.opaque_columns().size()));
    }
    for (float& power : shape.used)
        power = power > 0 ? 1 : 0;
}

void Received::measure(int symbol, const cf32* cells)
{
    d_energies[symbol] = sure_energy(d_shape, symbol, cells);
    PilotEnergy& pilots = d_pilot_energies[symbol] = {};
    if (!d_shape.may_be_idle)
        return;
    for (const int column : d_shape.layouts[symbol]->pilot_columns()) {
        pilots.sent += d_shape.layouts[symbol]->power()[column];
        pilots.received += std::norm(cells[column]);
    }
}

/// Leaves each symbol measured.
void Received::find_lost_symbols(int source, std::vector<int>& lost)
{
    constexpr double most_rise = 100; // over the median: 20 dB, which no fade or gain step reaches
    d_energies.resize(d_shape.symbols);
    d_pilot_energies.resize(d_shape.symbols);
    d_levels.clear();
    for (int n = 0; n < d_shape.symbols; ++n) {
        measure(n, d_run.row(n, source));
        if (d_energies[n] > 0 && d_sent_energies[n] > 0)
            d_levels.push_back(d_energies[n] / d_sent_energies[n]);
    }
    lost.clear();
    if (d_levels.empty())
        return;
    const double median = lower_median(d_levels);
    d_levels.clear();
    for (const PilotEnergy pilots : d_pilot_energies)
        if (pilots.sent > 0)
            d_levels.push_back(pilots.received / pilots.sent);
    const double most =
        most_rise * std::max(median, lower_median(d_levels)) * std::ranges::max(d_sent_energies);
    for (int n = 0; n < d_shape.symbols; ++n) {
        const double energy =
            elementwise().energy(d_run.row(n, source) + d_shape.begin, d_shape.width());
        if (energy > most || (energy == 0 && d_sent_energies[n] > 0))
            lost.push_back(n);
    }
}

/// That which brings d_energies to those that were sent. Where the pilots are clearly stronger
/// than that, data cells are idle, and the pilots alone set it.
double Received::unit_gain(std::span<const int> lost) const
{
    constexpr double clearly = 1.25; // 1 dB: fading between the pilots mostly makes less
    double sent = 0;
    double received = 0;
    PilotEnergy pilots;
    for (int n = 0; n < d_shape.symbols; ++n) {
        if (!std::ranges::binary_search(lost, n)) {
            sent += d_sent_energies[n];
            received += d_energies[n];
            pilots.sent += d_pilot_energies[n].sent;
            pilots.received += d_pilot_energies[n].received;
        }
    }
    const bool has_idle = pilots.received * sent > clearly * received * pilots.sent;
    return std::sqrt(has_idle ? pilots.sent / pilots.received : sent / received);
}

void Received::load(const Run& run, int lead, int trail)
{
    constexpr double most_gain = 1e15; // its square has to fit a float
    d_run = run;
    take_shape(run, lead, trail);
    d_sources = {};
    d_gains.clear();
    for (int a = 0; a < run.antennas; ++a) {
        std::vector<int>& lost = d_lost[d_gains.size()];
        find_lost_symbols(a, lost);
        if (const double gain = unit_gain(lost); gain > 1 / most_gain && gain < most_gain) {
            d_sources[d_gains.size()] = a;
            d_gains.push_back(static_cast<float>(gain));
        }
    }
    if (d_gains.empty()) {
        d_sources[0] = 0;
        d_gains.push_back(0);
    }
    corrections = {};
    d_loaded_gains = d_gains;
}

bool Received::recall(const Memory& memory)
{
    if (memory.gains.size() != d_gains.size() || memory.sources != d_sources)
        return false;
    corrections.couplings = memory.couplings;
    if (!corrections.couplings.empty())
        d_loaded_gains = memory.gains;
    return true;
}

void Received::restore()
{
    d_gains = d_loaded_gains;
    for (int a = 0; a < antennas(); ++a) {
        d_leaks[a].reshape(0, d_shape.fft_len);
        d_cells[a].reshape(d_shape.symbols, d_shape.fft_len);
        for (int n = 0; n < d_shape.symbols; ++n)
            elementwise().scale(d_run.row(n, d_sources[a]), d_gains[a], d_cells[a][n],
                                d_shape.fft_len);
        for (const int n : d_lost[a])
            std::fill_n(d_cells[a][n], d_shape.fft_len, cf32());
    }
    d_centre = d_centre_within = 0;
    for (const GainStep& step : corrections.gain_steps)
        undo(step, d_shape, d_cells[step.antenna]);
    if (!corrections.gain_steps.empty())
        normalise();
    d_couplings.clear();
    for (const std::vector<Coupling>& round : corrections.couplings) {
        for (const Coupling& coupling : round) {
            subtract(coupling, d_shape, d_cells);
            d_couplings.push_back(
                {d_sources[coupling.from], d_sources[coupling.to], coupling.factors});
            for (cf32& factor : d_couplings.back().factors)
                factor *= d_gains[coupling.from] / d_gains[coupling.to];
        }
        normalise();
    }
}

void Received::normalise()
{
    constexpr double most_gain = 1e4; // what is left of an antenna that only repeats another
    const Elementwise& row = elementwise();
    for (int a = 0; a < antennas(); ++a) {
        for (int n = 0; n < d_shape.symbols; ++n)
            measure(n, d_cells[a][n]);
        const auto gain = static_cast<float>(std::min(most_gain, unit_gain(d_lost[a])));
        row.scale(d_cells[a].data(), gain, d_cells[a].data(), static_cast<int>(d_cells[a].size()));
        d_gains[a] *= gain;
    }
}

double Received::shift_to(double centre, double noise, IciOperator& ici)
{
    constexpr double share_of_noise = 0.02; // less costs under 0.1 dB, and saves two FFTs a symbol
    if (centre == d_centre)
        return 0;
    // A tone of f cycles per FFT window has c1 = j f (2 pi / sqrt(12)) c0, to first order.
    const double carriers = (centre - d_centre_within) * d_shape.window_share();
    const double slope = 2 * std::numbers::pi * carriers / std::sqrt(12.0);
    const bool is_seen = slope * slope > share_of_noise * noise;
    for (int n = 0; n < d_shape.symbols; ++n) {
        turn(n, phasor((d_centre - centre) * d_shape.times[n]));
        for (int a = 0; is_seen && a < antennas(); ++a)
            ici.shift(d_cells[a][n], carriers);
    }
    d_centre = centre;
    if (is_seen)
        d_centre_within = centre;
    return is_seen ? slope : 0;
}

void Received::turn(int symbol, cf32 phasor)
{
    for (int a = 0; a < antennas(); ++a)
        for (Plane<cf32>* plane : {&d_cells[a], &d_leaks[a]})
            if (plane->rows() > 0)
                elementwise().scale((*plane)[symbol], phasor, (*plane)[symbol], d_shape.fft_len);
}

void Received::cancel_leak(int antenna, const AntennaRun& run, const StrayDelays& delays,
                           LeakPredictor& predictor)
{
    Plane<cf32>& cells = d_cells[antenna];
    Plane<cf32>& leak = d_leaks[antenna];
    const auto add = [&](float sign) {
        elementwise().add_scaled(cells.data(), leak.data(), sign, cells.data(),
                                 static_cast<int>(leak.size()));
    };
    add(1);
    predictor.predict(run, delays, leak);
    add(-1);
}

} // namespace gr::fastfade
