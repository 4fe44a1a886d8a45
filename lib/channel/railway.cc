// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/railway.h"

#include "dsp/require.h"

#include <cmath>
#include <numbers>

namespace gr::fastfade {
namespace {

/// To the nearest of the stations `station`, `station + stations`, ... Where one of them takes over
/// from another they are equally far, so gain and delay have no jump.
double range_to(const TrainPass& pass, int station, double travelled)
{
    const double past = pass.start + travelled - station * pass.station_spacing;
    return std::hypot(std::remainder(past, pass.stations * pass.station_spacing),
                      pass.track_distance);
}

std::complex<double> lone_station_gain(const TrainPass& pass, double travelled)
{
    const double spacing = pass.station_spacing;
    const double farthest = std::hypot(spacing / 2, pass.track_distance);
    double place = std::fmod(pass.start + travelled, 2 * spacing);
    place += place < 0 ? 2 * spacing : 0;
    const bool first = place < spacing;
    const double range = std::hypot(place - (first ? 0.5 : 1.5) * spacing, pass.track_distance);
    return std::polar(1.0, 2 * std::numbers::pi * (first ? farthest - range : range - farthest));
}

} // namespace

void validate(const TrainPass& pass)
{
    require_range("station_spacing", pass.station_spacing, 1.0, 1e9);
    require_range("track_distance", pass.track_distance, pass.stations > 1 ? 1e-3 : 0.0, 1e9);
    require_range("a train's start", pass.start, -1e12, 1e12);
    require_range("stations", pass.stations, 1, 256);
    require_range("station", pass.station, 0, pass.stations - 1);
    require_range("samples_per_wavelength", pass.samples_per_wavelength, 0.0, 1e6);
}

std::complex<double> train_gain(const TrainPass& pass, double travelled)
{
    if (pass.stations == 1)
        return pass.amplitude * lone_station_gain(pass, travelled);
    double total_power = 0;
    for (int station = 0; station < pass.stations; ++station)
        total_power += 1 / std::pow(range_to(pass, station, travelled), 2);
    const double range = range_to(pass, pass.station, travelled);
    return pass.amplitude *
           std::polar(1 / (range * std::sqrt(total_power)), -2 * std::numbers::pi * range);
}

double train_delay_samples(const TrainPass& pass, double travelled)
{
    if (pass.stations == 1)
        return 0;
    return (range_to(pass, pass.station, travelled) - pass.track_distance) *
           pass.samples_per_wavelength;
}

double longest_train_delay_samples(const TrainPass& pass)
{
    const double farthest = (pass.station + pass.stations / 2.0) * pass.station_spacing;
    return train_delay_samples(pass, farthest - pass.start);
}

} // namespace gr::fastfade
