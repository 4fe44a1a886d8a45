// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/model/mode_basis.h"

#include "dsp/dense_eigen.h"
#include "dsp/fold.h"

#include <cmath>
#include <numbers>
#include <numeric>

namespace gr::fastfade {
namespace {

/// The response of a unit path over a segment, folded.
std::vector<double> folded_path(int width, int fft_len, double delay)
{
    std::vector<double> response(width, 1.0);
    for (int k = 0; k < width / 2; ++k) {
        const double phase = std::numbers::pi * (width - 1 - 2 * k) * delay / fft_len;
        response[k] = std::numbers::sqrt2 * std::cos(phase);
        response[(width + 1) / 2 + k] = std::numbers::sqrt2 * std::sin(phase);
    }
    return response;
}

/// The singular vectors of G, whose columns are the paths' responses at their powers.
struct PathModes {
    dense::Eigensystem<double> gram; ///< of G^T G
    Plane<float> modes;
};

PathModes path_modes(int width, int fft_len, std::span<const double> delays,
                     std::span<const double> powers, double tolerance)
{
    const auto paths = static_cast<int>(delays.size());
    std::vector<std::vector<double>> responses;
    RealMatrix gram(paths, paths);
    for (int i = 0; i < paths; ++i) {
        const auto& response = responses.emplace_back(folded_path(width, fft_len, delays[i]));
        for (int j = 0; j <= i; ++j)
            gram[i][j] =
                std::sqrt(powers[i] * powers[j]) *
                std::transform_reduce(response.begin(), response.end(), responses[j].begin(), 0.0);
    }

    PathModes result{dense::hermitian_eigensystem(gram), {}};
    const std::vector<double>& values = result.gram.values;
    const auto is_strong = [&](double value) { return value > tolerance * values[0]; };
    result.modes.reset(static_cast<int>(std::ranges::count_if(values, is_strong)), width);
    for (int mode = 0; mode < result.modes.rows(); ++mode) {
        std::vector<double> sum(width);
        for (int path = 0; path < paths; ++path) {
            const double weight =
                result.gram.vectors[mode][path] * std::sqrt(powers[path] / values[mode]);
            for (int k = 0; k < width; ++k)
                sum[k] += weight * responses[path][k];
        }
        std::ranges::copy(sum, result.modes[mode]);
    }
    return result;
}

} // namespace

std::vector<double> spread_over(DelayWindow window, int count)
{
    std::vector<double> delays(count);
    for (int i = 0; i < count; ++i)
        delays[i] = window.first + window.width() * i / (count - 1);
    return delays;
}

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
        if (candidate.end() < best.end())
            best = candidate;
    }
    return best;
}

ModeBasis ModeBasis::of_window(Segments segments, int fft_len, DelayWindow window)
{
    constexpr double tolerance = 3e-4; // leaves a model error near -50 dB inside the window
    const double taps = window.width() * segments.width / fft_len;
    const int paths = 2 * static_cast<int>(taps) + 8;
    const std::vector<double> delays = spread_over(window, paths);
    const PathModes prolate =
        path_modes(segments.width, fft_len, delays, std::vector<double>(paths, 1.0), tolerance);

    // The eigenvectors of the delay, as an operator on that subspace, are its most compact basis.
    const int count = prolate.modes.rows();
    const RealMatrix& vectors = prolate.gram.vectors;
    RealMatrix delay(count, count);
    for (int i = 0; i < count; ++i)
        for (int j = 0; j <= i; ++j)
            for (int path = 0; path < paths; ++path)
                delay[i][j] += vectors[i][path] * delays[path] * vectors[j][path];

    ModeBasis wide;
    wide.d_segments = segments;
    wide.d_modes = prolate.modes;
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
    basis.d_modes = paths.modes;
    basis.update_tables();
    mode_powers.assign(paths.gram.values.begin(), paths.gram.values.begin() + basis.modes());
    return basis;
}

void ModeBasis::rotate(const ModeBasis& wide, const RealMatrix& vectors, int count)
{
    d_segments = wide.d_segments;
    d_rotation.reshape(count, wide.modes());
    for (int mode = 0; mode < count; ++mode)
        std::copy_n(vectors[mode], wide.modes(), d_rotation[mode]);
    d_modes.reset(count, d_segments.width);
    gemm(read(d_rotation), wide.d_modes, write(d_modes), count, wide.modes(), d_segments.width);
    update_tables();
}

void ModeBasis::update_tables()
{
    d_expansion.reset(modes(), 2 * d_segments.width);
    d_projection.reset(d_segments.width, 2 * modes());
    for (int mode = 0; mode < modes(); ++mode) {
        for (int k = 0; k < d_segments.width; ++k) {
            std::fill_n(d_expansion[mode] + 2 * k, 2, d_modes[mode][k]);
            std::fill_n(d_projection[k] + 2 * mode, 2, d_modes[mode][k]);
        }
    }
}

void ModeBasis::expand(MatrixRef<const cf32> coefficients, MatrixRef<cf32> responses,
                       int rows) const
{
    const int width = d_segments.width;
    d_folded.reshape(rows, width);
    for (int segment = 0; segment < d_segments.count; ++segment, coefficients.data += modes()) {
        gemm(coefficients, d_expansion, write(d_folded), rows, modes(), width);
        unfold(read(d_folded), {responses.data + d_segments.start(segment), responses.stride}, rows,
               width);
    }
}

/// The zeros that a segment writes past its end are overwritten by the next.
void ModeBasis::project(MatrixRef<const cf32> responses, MatrixRef<cf32> coefficients,
                        int rows) const
{
    const int width = d_segments.width;
    d_folded.reshape(rows, width);
    for (int segment = 0; segment < d_segments.count; ++segment, coefficients.data += modes()) {
        fold({responses.data + d_segments.start(segment), responses.stride}, write(d_folded), rows,
             width);
        gemm(read(d_folded), d_projection, coefficients, rows, width, modes());
    }
}

Plane<float> ModeBasis::steering(int fft_len, std::span<const double> delays) const
{
    Plane<float> rows(static_cast<int>(delays.size()), modes());
    for (int row = 0; row < rows.rows(); ++row) {
        const std::vector<double> path = folded_path(d_segments.width, fft_len, delays[row]);
        for (int mode = 0; mode < modes(); ++mode)
            rows[row][mode] = static_cast<float>(
                std::transform_reduce(path.begin(), path.end(), d_modes[mode], 0.0));
    }
    return rows;
}

} // namespace gr::fastfade
