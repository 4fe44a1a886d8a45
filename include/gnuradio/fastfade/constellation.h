// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace gr::fastfade {

using cf32 = std::complex<float>;

enum class Modulation : uint8_t { bpsk, qpsk, psk8, qam16, qam64, qam256, custom };

/// From "bpsk", "qpsk", "8psk", "16qam", "64qam" or "256qam".
Modulation parse_modulation(const std::string& name);
std::string to_string(Modulation modulation);

/// The points that a cell may carry. Those that have a name are Gray-mapped.
///
/// Bit i of a point's label is the i-th bit sent. QAM follows IEEE 802.11: the first half of the
/// bits choose I and the rest Q. 8PSK follows GNU Radio. Everywhere in this library an LLR is
/// log(P(1) / P(0)), as in GNU Radio's soft decoders.
class Constellation
{
public:
    /// \param amplitude the root-mean-square magnitude of the points
    explicit Constellation(Modulation modulation, float amplitude = 1.0F);
    /// Any 2, 4, ... 256 points. Point i of the list carries the binary digits of i, and the most
    /// significant is sent first. points() has them by label, which is the reverse order of bits.
    explicit Constellation(const std::vector<cf32>& listed_points);

    Modulation modulation() const { return d_modulation; }
    float amplitude() const { return d_amplitude; }
    int bits() const { return d_bits; }
    std::span<const cf32> points() const { return d_points; }

    /// Bits on the I axis, or 0 where I and Q cannot be decided apart (8PSK), or the points have no
    /// name.
    int axis_bits() const { return d_axis_bits; }
    /// Half the distance between neighbouring levels of an axis.
    float half_step() const { return d_half_step; }

    /// The point for the next bits() bytes of `bits`.
    cf32 map(const uint8_t* bits) const;
    /// The label of the point nearest to `value`.
    int decide(cf32 value) const;
    /// Max-log LLRs of `value`, a point plus noise of variance 1 / `precision`.
    void demap(cf32 value, float precision, float* llrs) const;

private:
    Modulation d_modulation;
    float d_amplitude;
    int d_bits;
    int d_axis_bits;
    float d_half_step = 0;
    std::vector<cf32> d_points;
};

} // namespace gr::fastfade
