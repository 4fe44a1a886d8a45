// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/dense.h"
#include "dsp/gemm.h"
#include "engine/model/run_shape.h"

#include <span>
#include <vector>

namespace gr::fastfade {

/// The delays, in samples, at which paths may lie.
struct DelayWindow {
    double first;
    double last;

    double width() const { return last - first; }
    bool contains(DelayWindow other) const { return first <= other.first && other.last <= last; }
    DelayWindow hull(DelayWindow other) const
    {
        return {std::min(first, other.first), std::max(last, other.last)};
    }
    bool operator==(const DelayWindow&) const = default;
};

/// The band, cut into adjoining segments of `width` columns. The last may overhang.
///
/// A second port's band is as many segments more. The ports of one mast have the same delays and
/// Doppler, and fade apart, just as the segments are taken to. So no learner need tell them apart.
struct Segments {
    int begin;
    int width;
    int count;                    ///< of all ports
    int first_port_count = count; ///< which come first
    int pitch = 0;                ///< see port_pitch()

    /// Segments narrow enough that a few dozen modes span every response with delays in `window`.
    /// That keeps the cost per carrier the same at any FFT size.
    static Segments cover(int begin, int end, int fft_len, DelayWindow window);
    Segments for_ports(int ports, int fft_len) const
    {
        return {begin, width, ports * count, count, port_pitch(fft_len)};
    }

    int port(int segment) const { return segment < first_port_count ? 0 : 1; }
    /// A segment's first column, and its place in a row of responses.
    int column(int segment) const
    {
        return begin + (segment - port(segment) * first_port_count) * width;
    }
    int start(int segment) const { return column(segment) + port(segment) * pitch; }
    /// One past the last column.
    int end() const { return begin + first_port_count * width; }
    /// That of a row of responses.
    int row_length(int fft_len) const { return port(count - 1) * pitch + std::max(fft_len, end()); }
};

/// `count` delays from one end of the window to the other.
std::vector<double> spread_over(DelayWindow window, int count);

/// Orthonormal *modes* of the frequency response. Every segment uses the same ones, as a channel's
/// frequency correlation is the same everywhere in the band. A row of coefficients holds the
/// modes of the first segment, then those of the second, and so on.
///
/// With its phase taken at the middle of a segment, a path's response mirrors into its conjugate,
/// and so is real once folded. The modes are kept so, which halves the work.
class ModeBasis
{
public:
    ModeBasis() = default;

    /// Spans the responses with delays in `window`. Each mode gathers around one delay, so paths
    /// that fade independently give modes that nearly do.
    static ModeBasis of_window(Segments segments, int fft_len, DelayWindow window);
    /// The eigenvectors of the covariance of these paths; `mode_powers` gets the eigenvalues.
    static ModeBasis of_paths(Segments segments, int fft_len, std::span<const double> delays,
                              std::span<const double> powers, std::vector<float>& mode_powers);
    /// Becomes the modes whose coefficients in `wide` are the first `count` rows of `vectors`.
    void rotate(const ModeBasis& wide, const RealMatrix& vectors, int count);

    const Segments& segments() const { return d_segments; }
    int modes() const { return d_modes.rows(); }
    /// The coefficients in a row, and the room that project() needs for them.
    int size() const { return modes() * d_segments.count; }
    int room() const { return size() + gemm_columns; }

    void expand(MatrixRef<const cf32> coefficients, MatrixRef<cf32> responses, int rows) const;
    void project(MatrixRef<const cf32> responses, MatrixRef<cf32> coefficients, int rows) const;
    /// A row for each delay, with a segment's coefficients of a unit path there.
    Plane<float> steering(int fft_len, std::span<const double> delays) const;

private:
    void update_tables();

    Segments d_segments{};
    Plane<float> d_modes;      ///< [mode][folded column]
    Plane<float> d_expansion;  ///< the same, doubled for gemm()
    Plane<float> d_projection; ///< and transposed
    Plane<float> d_rotation;
    mutable Plane<cf32> d_folded;
};

/// A basis, and the power of each mode of a segment.
struct Modes {
    const ModeBasis& basis;
    std::span<const float> powers;
};

} // namespace gr::fastfade
