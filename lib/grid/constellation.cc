// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/constellation.h>

#include "dsp/require.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <numbers>

namespace gr::fastfade {
namespace {

constexpr std::array modulation_names{"bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam"};
constexpr std::array modulation_bits{1, 2, 3, 4, 6, 8};
/// The angle of each 8PSK label, in sixteenths of a turn.
constexpr std::array<int, 8> psk8_angles{1, 7, 15, 9, 3, 5, 13, 11};

/// The odd level of a Gray label: the first bit is the sign, and each later one picks the inner
/// half of what remains.
int axis_level(int label, int bits)
{
    int level = 0;
    for (int bit = bits - 1; bit >= 0; --bit)
        level = ((1 << (bits - 1 - bit)) - level) * (((label >> bit) & 1) != 0 ? 1 : -1);
    return level;
}

int axis_label(float level, int bits)
{
    int label = 0;
    for (int bit = 0; bit < bits; ++bit) {
        label |= static_cast<int>(level > 0) << bit;
        level = static_cast<float>(1 << (bits - 1 - bit)) - std::abs(level);
    }
    return label;
}

/// Exact max-log LLRs of an axis, in units of 4 half_step^2 / variance.
void axis_llrs(float level, int bits, float scale, float* llrs)
{
    for (int bit = 0; bit < bits; ++bit) {
        const int levels_per_side = 1 << (bits - 1 - bit);
        const float magnitude = std::abs(level);
        float llr = magnitude;
        for (int outer = 1; outer < levels_per_side; ++outer)
            llr += std::max(0.0F, magnitude - 2.0F * static_cast<float>(outer));
        llrs[bit] = std::copysign(llr * scale, level);
        level = static_cast<float>(levels_per_side) - magnitude;
    }
}

} // namespace

Modulation parse_modulation(const std::string& name)
{
    const auto* found = std::find(modulation_names.begin(), modulation_names.end(), name);
    require(found != modulation_names.end(),
            "modulation must be bpsk, qpsk, 8psk, 16qam, 64qam or 256qam, not '", name, "'");
    return static_cast<Modulation>(found - modulation_names.begin());
}

std::string to_string(Modulation modulation)
{
    if (modulation == Modulation::custom)
        return "custom";
    return modulation_names.at(static_cast<size_t>(modulation));
}

Constellation::Constellation(Modulation modulation, float amplitude)
    : d_modulation(modulation), d_amplitude(amplitude),
      d_bits(modulation_bits.at(static_cast<size_t>(modulation))),
      d_axis_bits(modulation == Modulation::psk8 ? 0 : (d_bits + 1) / 2), d_points(1U << d_bits)
{
    require_range("amplitude", amplitude, 1e-6F, 1e6F);
    if (modulation == Modulation::psk8) {
        std::transform(psk8_angles.begin(), psk8_angles.end(), d_points.begin(), [&](int angle) {
            return std::polar(amplitude, static_cast<float>(angle * std::numbers::pi / 8));
        });
        return;
    }
    const auto count = static_cast<float>(d_points.size());
    d_half_step = d_bits == 1 ? amplitude : amplitude * std::sqrt(1.5F / (count - 1));
    for (int label = 0; label < 1 << d_bits; ++label) {
        const auto re = static_cast<float>(axis_level(label, d_axis_bits));
        const auto im = static_cast<float>(axis_level(label >> d_axis_bits, d_bits - d_axis_bits));
        d_points[label] = d_half_step * cf32(re, im);
    }
}

Constellation::Constellation(const std::vector<cf32>& listed_points)
    : d_modulation(Modulation::custom), d_bits(std::countr_zero(listed_points.size())),
      d_axis_bits(0), d_points(listed_points.size())
{
    const size_t count = listed_points.size();
    require(std::has_single_bit(count) && d_bits >= 1 && d_bits <= modulation_bits.back(),
            "a constellation must have 2, 4, 8, 16, 32, 64, 128 or 256 points, not ", count);
    float energy = 0;
    for (size_t index = 0; index < count; ++index) {
        size_t label = 0;
        for (int bit = 0; bit < d_bits; ++bit)
            label |= (index >> (d_bits - 1 - bit) & 1) << bit;
        const cf32 point = d_points[label] = listed_points[index];
        require(std::ranges::count(listed_points, point) == 1,
                "a constellation's points must be numbers that differ, which ", point, " is not");
        energy += std::norm(point);
    }
    d_amplitude = std::sqrt(energy / static_cast<float>(count));
    require_range("a constellation's root-mean-square magnitude", d_amplitude, 1e-6F, 1e6F);
}

cf32 Constellation::map(const uint8_t* bits) const
{
    int label = 0;
    for (int bit = 0; bit < d_bits; ++bit)
        label |= (bits[bit] & 1) << bit;
    return d_points[label];
}

int Constellation::decide(cf32 value) const
{
    if (d_axis_bits == 0) {
        const auto nearer = [&](cf32 a, cf32 b) {
            return std::norm(value - a) < std::norm(value - b);
        };
        return static_cast<int>(std::min_element(d_points.begin(), d_points.end(), nearer) -
                                d_points.begin());
    }
    const cf32 level = value / d_half_step;
    return axis_label(level.real(), d_axis_bits) | axis_label(level.imag(), d_bits - d_axis_bits)
                                                       << d_axis_bits;
}

void Constellation::demap(cf32 value, float precision, float* llrs) const
{
    if (d_axis_bits != 0) {
        const cf32 level = value / d_half_step;
        const float scale = 4 * d_half_step * d_half_step * precision;
        axis_llrs(level.real(), d_axis_bits, scale, llrs);
        axis_llrs(level.imag(), d_bits - d_axis_bits, scale, llrs + d_axis_bits);
        return;
    }
    for (int bit = 0; bit < d_bits; ++bit) {
        std::array<float, 2> nearest{};
        nearest.fill(std::numeric_limits<float>::max());
        for (size_t label = 0; label < d_points.size(); ++label) {
            float& distance = nearest[(label >> bit) & 1];
            distance = std::min(distance, std::norm(value - d_points[label]));
        }
        llrs[bit] = (nearest[0] - nearest[1]) * precision;
    }
}

} // namespace gr::fastfade
