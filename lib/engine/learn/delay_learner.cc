// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/learn/delay_learner.h"

#include "dsp/dense_eigen.h"
#include "dsp/elementwise.h"
#include "dsp/invert.h"

#include <cmath>

namespace gr::fastfade {
namespace {

/// The memory's length: enough that a weak path shows, and short enough to follow a new one.
constexpr double remembered_snapshots = 200;
/// No point of a profile falls below this share of the noise, so a path that appears is found.
constexpr float least_path_power = 1e-3F;

double total_precision(const ModeObservation& observation, int symbols, int segments)
{
    double sum = 0;
    for (int n = 0; n < symbols; ++n)
        for (int segment = 0; segment < segments; ++segment)
            sum += observation.precision(0, n, segment);
    return sum;
}

/// Those in which anything was observed. An opaque symbol adds no noise, and no signal.
int count_snapshots(const ModeObservation& observation, int symbols, int segments)
{
    constexpr float least_precision = 1e-4F; // one known cell in the widest segment gives more
    int count = 0;
    for (int n = 0; n < symbols; ++n)
        for (int segment = 0; segment < segments; ++segment)
            count += observation.precision(0, n, segment) > least_precision ? 1 : 0;
    return std::max(count, 1);
}

} // namespace

DelayLearner::DelayLearner(Segments segments, int fft_len, DelayWindow delays, DelayWindow likely)
    : d_delays(delays), d_window(ModeBasis::of_window(segments, fft_len, delays)),
      d_likely(likely == delays ? d_window : ModeBasis::of_window(segments, fft_len, likely))
{
    constexpr double points_per_tap = 5;
    const int points =
        4 + static_cast<int>(points_per_tap * delays.width() * segments.width / fft_len);
    d_grid = spread_over(delays, points);
    d_steering = d_window.steering(fft_len, d_grid);
    d_by_mode.reset(d_window.modes(), points);
    for (int point = 0; point < points; ++point)
        for (int mode = 0; mode < d_window.modes(); ++mode)
            d_by_mode[mode][point] = d_steering[point][mode];
    forget();
}

float DelayLearner::measure_powers(ModeObservation& observation, int symbols)
{
    const int modes = d_likely.modes();
    const int segments = d_likely.segments().count;
    const double precision = total_precision(observation, symbols, segments);
    const auto snapshots = static_cast<float>(count_snapshots(observation, symbols, segments));
    observation.project(d_likely, 1, 0, symbols);
    const int room = (modes + gemm_columns - 1) / gemm_columns * gemm_columns;
    d_measured.assign(room, 0.0F);
    const Elementwise& row = elementwise();
    for (int n = 0; n < symbols; ++n)
        for (int segment = 0, first = 0; segment < segments; ++segment, first += modes)
            row.add_power(observation.coefficients()[0][n] + first,
                          static_cast<float>(observation.precision(0, n, segment) / precision),
                          d_measured.data(), room);
    d_measured.resize(modes);

    const auto assumed = static_cast<float>(snapshots / precision);
    d_powers = d_measured;
    const auto quartile = d_powers.begin() + modes / 4;
    std::nth_element(d_powers.begin(), quartile, d_powers.end());
    // The quartile lies below the noise by about half a standard error. A mode that shows nothing
    // may yet hold a fifth of one; or a path in a fade, above all next to a strong one.
    constexpr float least_noise_share = 1e-4F; // of the assumed: below it lies the modes' own error
    const float standard_error = 1 / std::sqrt(snapshots);
    const float noise = std::max(*quartile * (1 + standard_error / 2), least_noise_share * assumed);
    const float unseen_power = noise * standard_error / 5;
    const float neighbours_share = 0.05F + 0.5F / snapshots;
    for (int mode = 0; mode < modes; ++mode) {
        const float beside =
            std::max(d_measured[std::max(mode - 1, 0)], d_measured[std::min(mode + 1, modes - 1)]);
        d_powers[mode] =
            std::max({d_measured[mode] - noise, neighbours_share * (beside - noise), unseen_power});
    }
    d_is_fitted = false;
    return noise / assumed;
}

void DelayLearner::accumulate(ModeObservation& observation, int symbols)
{
    const int modes = d_window.modes();
    const int segments = d_window.segments().count;
    const int snapshots = symbols * segments;
    observation.project(d_window, 1, 0, symbols);
    d_left.reshape(modes, 2 * snapshots);
    d_right.reset(2 * snapshots, modes);
    for (int i = 0; i < snapshots; ++i) {
        const float weight = observation.precision(0, i / segments, i % segments);
        const cf32* const snapshot =
            observation.coefficients()[0][i / segments] + i % segments * modes;
        for (int mode = 0; mode < modes; ++mode) {
            d_left[mode][2 * i] = weight * (d_right[2 * i][mode] = snapshot[mode].real());
            d_left[mode][2 * i + 1] = weight * (d_right[2 * i + 1][mode] = snapshot[mode].imag());
        }
    }
    Plane<float>& covariance = d_moments.covariance;
    gemm(read(d_left), d_right, write(covariance), modes, 2 * snapshots, modes);
    elementwise().add_multiple(covariance.data(), d_memory.covariance.data(), 1, covariance.data(),
                               static_cast<int>(covariance.size()));
    d_moments.precision = d_memory.precision + total_precision(observation, symbols, segments);
    d_moments.snapshots = d_memory.snapshots + count_snapshots(observation, symbols, segments);
}

/// d_square = C = sum_i p_i a_i a_i^T + noise I, for the profile p and the steering vectors a.
void DelayLearner::model_covariance(float noise)
{
    const int modes = d_window.modes();
    const int points = d_steering.rows();
    d_left.reshape(modes, points);
    for (int mode = 0; mode < modes; ++mode)
        std::transform(d_profile.begin(), d_profile.end(), d_by_mode[mode], d_left[mode],
                       std::multiplies());
    d_square.reset(modes, modes);
    gemm(read(d_left), d_steering, write(d_square), modes, points, modes);
    for (int mode = 0; mode < modes; ++mode)
        d_square[mode][mode] += noise;
}

/// A fixed-point step towards the likelihood's maximum, for the sample covariance R:
///
///     p_i *= (a_i^T C^-1 R C^-1 a_i) / (a_i^T C^-1 a_i)
void DelayLearner::improve_profile(float noise, DelayWindow allowed)
{
    const int modes = d_window.modes();
    const int points = d_steering.rows();
    model_covariance(noise);
    if (!invert_positive(d_square, d_exact))
        return;
    d_right.reshape(modes, points);
    gemm(read(d_square), d_by_mode, write(d_left), modes, modes, points);
    gemm(read(d_moments.covariance), d_left, write(d_right), modes, modes, points);
    d_forms.reset(2, points);
    float* const seen = d_forms[0];
    float* const expected = d_forms[1];
    for (int mode = 0; mode < modes; ++mode) {
        for (int point = 0; point < points; ++point) {
            seen[point] += d_left[mode][point] * d_right[mode][point];
            expected[point] += d_left[mode][point] * d_by_mode[mode][point];
        }
    }

    constexpr double most_change = 100;     // in one step, which keeps it stable
    constexpr double edge_tolerance = 0.01; // samples: a point on the window's edge is inside
    const float least = least_path_power * noise / static_cast<float>(d_window.segments().width);
    for (int point = 0; point < points; ++point) {
        const double ratio =
            expected[point] > 0 ? seen[point] / (d_moments.precision * expected[point]) : 1;
        d_profile[point] = std::max(
            least,
            d_profile[point] * static_cast<float>(std::clamp(ratio, 1 / most_change, most_change)));
        if (d_grid[point] < allowed.first - edge_tolerance ||
            d_grid[point] > allowed.last + edge_tolerance)
            d_profile[point] = least;
    }
}

void DelayLearner::fit(ModeObservation& observation, int symbols, DelayWindow allowed)
{
    constexpr double float_range = 3e-6; // of the strongest mode: below it, C is rounding error
    constexpr int steps_from_flat = 7;   // more gain nothing before the decisions have improved
    constexpr int steps_from_last = 3;
    accumulate(observation, symbols);
    double power = 0;
    for (int mode = 0; mode < d_window.modes(); ++mode)
        power += d_moments.covariance[mode][mode] / d_moments.precision;
    const auto noise = static_cast<float>(
        std::max(d_moments.snapshots / d_moments.precision, float_range * power));

    const bool fresh = d_profile.empty();
    const int points = d_steering.rows();
    if (fresh)
        d_profile.assign(points, static_cast<float>(power / points / d_window.segments().width));
    for (int step = 0; step < (fresh ? steps_from_flat : steps_from_last); ++step)
        improve_profile(noise, allowed);
    take_modes(noise);
    observation.project(d_fitted, observation.terms(), 0, symbols);
}

void DelayLearner::adopt(std::span<const double> delays, std::span<const double> powers,
                         float noise)
{
    forget();
    const int steps = d_steering.rows() - 1;
    d_profile.assign(steps + 1,
                     least_path_power * noise / static_cast<float>(d_window.segments().width));
    for (size_t path = 0; path < delays.size(); ++path) {
        const double place =
            steps * std::clamp((delays[path] - d_delays.first) / d_delays.width(), 0.0, 1.0);
        const int point = std::min(static_cast<int>(place), steps - 1);
        d_profile[point] += static_cast<float>(powers[path] * (point + 1 - place));
        d_profile[point + 1] += static_cast<float>(powers[path] * (place - point));
    }
    take_modes(noise);
}

/// The eigenvectors of the profile's covariance become the modes.
void DelayLearner::take_modes(float noise)
{
    constexpr double weakest_mode = 0.2; // of the noise
    model_covariance(0);
    const int modes = d_window.modes();
    d_model.reset(modes, modes);
    for (int mode = 0; mode < modes; ++mode)
        std::copy_n(d_square[mode], modes, d_model[mode]);
    const dense::Eigensystem system = dense::leading_eigensystem(d_model, weakest_mode / 4 * noise);
    d_powers.clear();
    for (const double value : system.values)
        if (value > weakest_mode * noise || d_powers.empty())
            d_powers.push_back(static_cast<float>(value));
    d_fitted.rotate(d_window, system.vectors, static_cast<int>(d_powers.size()));
    d_is_fitted = true;
}

StrayDelays DelayLearner::stray_delays(int fft_len, int cp_len, double noise) const
{
    constexpr double share_of_noise = 0.1; // 0.4 dB
    constexpr double least_overhang = 1.5; // samples: the band's edges blur a path this much
    constexpr int sidelobes = 3;           // to each side, which hold all but 2% of a path
    // A path that is d samples outside loses d / fft_len of its power, and gains as much.
    const auto leak_at = [&](size_t point) {
        const double over = std::max(-d_grid[point], d_grid[point] - cp_len);
        return over > least_overhang ? 2 * over / fft_len * d_profile[point] : 0;
    };
    double leak = 0;
    for (size_t point = 0; point < d_profile.size(); ++point)
        leak += leak_at(point);
    StrayDelays delays;
    if (leak < share_of_noise * noise)
        return delays;
    int next = -fft_len;
    for (size_t point = 0; point < d_profile.size(); ++point) {
        if (leak_at(point) * static_cast<double>(d_profile.size()) < share_of_noise * leak)
            continue;
        const auto nearest = static_cast<int>(std::lround(d_grid[point]));
        for (next = std::max(next, nearest - sidelobes); next <= nearest + sidelobes; ++next)
            if (next < 0 || next > cp_len)
                (next < 0 ? delays.early : delays.late).push_back(next);
    }
    return delays;
}

DelayLearner::Memory DelayLearner::memory() const
{
    const double kept = std::min(1.0, remembered_snapshots / std::max(1.0, d_moments.snapshots));
    Memory memory{d_moments, d_profile, d_fitted, d_powers};
    for (float& value : std::span(memory.moments.covariance.data(), d_moments.covariance.size()))
        value *= static_cast<float>(kept);
    memory.moments.precision *= kept;
    memory.moments.snapshots *= kept;
    return memory;
}

void DelayLearner::recall(const Memory& memory)
{
    d_memory = d_moments = memory.moments;
    d_profile = memory.profile;
    d_fitted = memory.modes;
    d_powers = memory.powers;
    d_is_fitted = true;
}

void DelayLearner::forget()
{
    for (Moments* moments : {&d_memory, &d_moments}) {
        moments->covariance.reset(d_window.modes(), d_window.modes());
        moments->precision = moments->snapshots = 0;
    }
    d_profile.clear();
    d_is_fitted = false;
}

} // namespace gr::fastfade
