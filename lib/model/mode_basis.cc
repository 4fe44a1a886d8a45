// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/mode_basis.h"

#include "dsp/dense_eigen.h"

#include <cmath>
#include <numbers>

namespace gr::fastfade {
namespace {

/// The singular vectors of the steering matrix G[k][path] = sqrt(power) exp(-2 pi j k delay / N).
struct PathModes {
    dense::Eigensystem gram; ///< of G^H G
    std::vector<std::vector<cf64>> modes;
};

PathModes path_modes(int width, int fft_len, std::span<const double> delays,
                     std::span<const double> powers, double tolerance)
{
    const auto paths = static_cast<int>(delays.size());
    std::vector<std::vector<cf64>> steering(paths, std::vector<cf64>(width));
    for (int path = 0; path < paths; ++path)
        for (int k = 0; k < width; ++k)
            steering[path][k] = std::polar(std::sqrt(powers[path]),
                                           -2 * std::numbers::pi * k * delays[path] / fft_len);
    DenseMatrix gram(paths, paths);
    for (int i = 0; i < paths; ++i)
        for (int j = 0; j <= i; ++j)
            gram[i][j] = dense::dot_conj(steering[j].data(), steering[i].data(), width);

    PathModes result{dense::hermitian_eigensystem(gram), {}};
    const std::vector<double>& values = result.gram.values;
    for (int mode = 0; mode < paths && values[mode] > tolerance * values[0]; ++mode) {
        std::vector<cf64>& response = result.modes.emplace_back(width);
        for (int path = 0; path < paths; ++path) {
            const cf64 weight = result.gram.vectors[mode][path] / std::sqrt(values[mode]);
            for (int k = 0; k < width; ++k)
                response[k] += weight * steering[path][k];
        }
    }
    return result;
}

Plane<cf32> to_plane(const std::vector<std::vector<cf64>>& modes, int width)
{
    Plane<cf32> plane(static_cast<int>(modes.size()), width);
    for (int mode = 0; mode < plane.rows(); ++mode)
        std::copy(modes[mode].begin(), modes[mode].end(), plane[mode]);
    return plane;
}

} // namespace

Segments Segments::cover(int begin, int end, int fft_len, DelayWindow window)
{
    constexpr double taps_per_segment = 20;
    constexpr double widest = 512;
    const int span = end - begin;
    const double width = std::min(widest, taps_per_segment * fft_len / window.width());
    if (span <= 1.4 * width)
        return {begin, span, 1};

    const auto fewest = static_cast<int>(std::ceil(span / width));
    Segments best{begin, span, 2};
    for (int count = fewest; count <= fewest + fewest / 6; ++count) {
        const Segments candidate{begin, (span + count - 1) / count, count};
        if (candidate.reach() < best.reach())
            best = candidate;
    }
    return best;
}

ModeBasis ModeBasis::of_window(Segments segments, int fft_len, DelayWindow window)
{
    constexpr double tolerance = 3e-4; // leaves a model error near -50 dB inside the window
    const double taps = window.width() * segments.width / fft_len;
    const int paths = 2 * static_cast<int>(taps) + 8;
    std::vector<double> delays(paths);
    for (int path = 0; path < paths; ++path)
        delays[path] = window.first + window.width() * path / (paths - 1);
    const PathModes prolate =
        path_modes(segments.width, fft_len, delays, std::vector<double>(paths, 1.0), tolerance);

    // The eigenvectors of the delay, as an operator on that subspace, are its most compact basis.
    const auto count = static_cast<int>(prolate.modes.size());
    const DenseMatrix& vectors = prolate.gram.vectors;
    DenseMatrix delay(count, count);
    for (int i = 0; i < count; ++i)
        for (int j = 0; j <= i; ++j)
            for (int path = 0; path < paths; ++path)
                delay[i][j] += std::conj(vectors[i][path]) * delays[path] * vectors[j][path];

    ModeBasis wide;
    wide.d_segments = segments;
    wide.d_modes = to_plane(prolate.modes, segments.width);
    ModeBasis compact;
    compact.rotate(wide, dense::hermitian_eigensystem(delay).vectors, count);
    return compact;
}

ModeBasis ModeBasis::of_paths(Segments segments, int fft_len, std::span<const double> delays,
                              std::span<const double> powers, std::vector<float>& mode_powers)
{
    constexpr double tolerance = 1e-6;
    const PathModes paths = path_modes(segments.width, fft_len, delays, powers, tolerance);
    ModeBasis basis;
    basis.d_segments = segments;
    basis.d_modes = to_plane(paths.modes, segments.width);
    basis.update_adjoint();
    mode_powers.assign(paths.gram.values.begin(), paths.gram.values.begin() + basis.modes());
    return basis;
}

void ModeBasis::rotate(const ModeBasis& wide, const DenseMatrix& vectors, int count)
{
    d_segments = wide.d_segments;
    d_rotation.reshape(count, wide.modes());
    for (int mode = 0; mode < count; ++mode)
        std::copy_n(vectors[mode], wide.modes(), d_rotation[mode]);
    d_modes.reset(count, d_segments.width);
    gemm({d_rotation.data(), d_rotation.stride()}, {wide.d_modes.data(), wide.d_modes.stride()},
         {d_modes.data(), d_modes.stride()}, count, wide.modes(), d_segments.width);
    update_adjoint();
}

void ModeBasis::update_adjoint()
{
    d_adjoint.reset(d_segments.width, modes());
    for (int mode = 0; mode < modes(); ++mode)
        for (int k = 0; k < d_segments.width; ++k)
            d_adjoint[k][mode] = std::conj(d_modes[mode][k]);
}

// In both directions, the zeros that a segment writes past its end are overwritten by the next.

void ModeBasis::expand(MatrixRef<const cf32> coefficients, MatrixRef<cf32> responses,
                       int rows) const
{
    for (int segment = 0, first = 0; segment < d_segments.count; ++segment, first += modes())
        gemm({coefficients.data + first, coefficients.stride}, {d_modes.data(), d_modes.stride()},
             {responses.data + d_segments.start(segment), responses.stride}, rows, modes(),
             d_segments.width);
}

void ModeBasis::project(MatrixRef<const cf32> responses, MatrixRef<cf32> coefficients,
                        int rows) const
{
    for (int segment = 0, first = 0; segment < d_segments.count; ++segment, first += modes())
        gemm({responses.data + d_segments.start(segment), responses.stride},
             {d_adjoint.data(), d_adjoint.stride()},
             {coefficients.data + first, coefficients.stride}, rows, d_segments.width, modes());
}

} // namespace gr::fastfade
