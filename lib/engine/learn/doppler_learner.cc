// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/learn/doppler_learner.h"

#include "dsp/elementwise.h"

#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

namespace gr::fastfade {
namespace {

constexpr double two_pi = 2 * std::numbers::pi;
/// J0 has no later extreme this large, so a correlation above it cannot be an alias.
constexpr float surely_slow = 0.55F;
/// Without higher terms, nothing faster shows.
constexpr double aliased_spread = 0.4;
/// A shift of fewer cycles than this in a whole run does not show.
constexpr double unresolved_cycles = 0.1;

/// The x up to the first minimum at which J0(x) is `value`, within 2%.
double inverse_j0(double value)
{
    const double fall = 1 - std::clamp(value, -0.4, 1.0);
    return 2 * std::sqrt(fall) * (1 + 0.14 * fall + 0.065 * std::pow(fall, 4));
}

/// Rises with the spread: the mean of q (q + 1) over the terms, by power.
template <typename Power>
double mean_degree(int terms, Power power)
{
    double sum = 0;
    double weighted = 0;
    for (int q = 0; q < terms; ++q) {
        sum += power(q);
        weighted += q * (q + 1) * power(q);
    }
    return sum > 0 ? weighted / sum : 0;
}

/// In nats: wrong decisions, too, make a wider spectrum a little likelier.
double clear_gain(Observations observations, const Statistics& statistics, const RunShape& shape)
{
    constexpr double per_run = 3;
    constexpr double per_snapshot = 0.1;
    return per_run + per_snapshot * shape.symbols * statistics.segments().count *
                         static_cast<double>(observations.size());
}

} // namespace

double jakes_spread(double correlation)
{
    return inverse_j0(correlation) / two_pi;
}

bool DopplerLearner::weigh(Observations observations, const Statistics& statistics, int first,
                           int end, int stride)
{
    constexpr float clear_of_noise = 30; // the SNR from which modes count alike
    constexpr int most_terms = 3;        // the higher ones are too noisy to help
    // Where the assumed noise is more than was seen, as in a symbol with nothing known in it:
    constexpr double least_signal_share = 0.3;
    constexpr double most_noise_share = 2;
    const Elementwise& row = elementwise();
    const int segments = statistics.segments().count;
    d_terms = std::min(observations[0].terms(), most_terms);
    d_symbols = (end - first + stride - 1) / stride;
    int columns = 0;
    for (const ModeObservation& observation : observations)
        columns += observation.coefficients()[0].stride();
    for (int q = 0; q < d_terms; ++q)
        d_coefficients[q].reshape(d_symbols, columns);
    d_noise.fill(0);
    d_energy.assign(d_symbols + 1, 0.0);

    for (int a = 0, column = 0; a < std::ssize(observations); ++a) {
        const ModeObservation& observation = observations[a];
        const auto& [basis, powers] = statistics.modes(a);
        const int count = observation.coefficients()[0].stride();
        float precision = 0;
        for (int n = first; n < end; n += stride)
            precision +=
                observation.precision(d_terms - 1, n, segments / 2) / static_cast<float>(d_symbols);
        d_weights.assign(count, 0.0F);
        double noise_gain = 0;
        for (int mode = 0; mode < basis.modes(); ++mode) {
            const float snr = powers[mode] * precision;
            const float weight = precision * snr / ((snr + 1) * (snr + clear_of_noise));
            noise_gain += weight;
            for (int segment = 0; segment < segments; ++segment)
                d_weights[segment * basis.modes() + mode] = std::sqrt(weight);
        }
        for (int q = 0; q < d_terms; ++q) {
            for (int n = 0; n < d_symbols; ++n) {
                cf32* const weighted = d_coefficients[q][n] + column;
                row.weigh(observation.coefficients()[q][first + n * stride], d_weights.data(),
                          weighted, count);
                double noise = 0;
                for (int segment = 0; segment < segments; ++segment)
                    noise += noise_gain / observation.precision(q, first + n * stride, segment);
                const double energy = row.energy(weighted, count);
                if (q == 0)
                    d_energy[n + 1] += std::max(energy - noise, least_signal_share * energy);
                d_noise[q] += std::min(noise, most_noise_share * energy);
            }
        }
        column += count;
    }
    std::partial_sum(d_energy.begin(), d_energy.end(), d_energy.begin());
    return d_energy.back() > 0;
}

Doppler DopplerLearner::learn(Observations observations, const Statistics& statistics,
                              const RunShape& shape, int first, int end, int stride)
{
    constexpr float clear_phase = 0.2F; // a weaker correlation's phase is mostly chance
    if (end - first < 2 || !weigh(observations, statistics, first, end, stride))
        return {0, statistics.spread};
    const cf32 first_lag = correlation(1);
    if (stride > 1) { // which only a slow channel bears
        const auto [centre, spread] = from_lags(first_lag);
        return {centre / stride, spread / stride};
    }
    const bool may_be_alias = d_terms > 1 && statistics.spread > aliased_spread; // of lines
    if (!may_be_alias && (d_is_centred ? first_lag.real() : std::abs(first_lag)) > surely_slow)
        return from_lags(first_lag);
    if (d_terms > 1)
        return from_terms(statistics, shape.window_share());
    // The lag alone gives the centre only up to half a cycle: take the one nearest zero.
    const bool has_phase = (d_is_centred ? first_lag.real() : std::abs(first_lag)) > clear_phase;
    const double centre = has_phase ? std::arg(first_lag * first_lag) / (2 * two_pi) : 0;
    return {centre, jakes_spread((first_lag * phasor(-centre)).real())};
}

double DopplerLearner::likelihood(Observations observations, const Statistics& statistics,
                                  const RunShape& shape, double spread, Spectrum spectrum)
{
    const int state_size = std::max(observations[0].terms() + 1, statistics.least_state);
    double sum = 0;
    for (int a = 0; a < std::ssize(observations); ++a)
        sum += d_filter.likelihood(
            observations[a],
            {statistics.modes(a), statistics.ar_models(spectrum), spread, state_size}, shape,
            shape.symbols);
    return sum;
}

namespace {

/// Whether the symbols that have pilots are evenly spaced, so that an alias is as likely as its
/// line.
bool has_even_gaps(const RunShape& shape)
{
    int gap = 0;
    for (int n = 0, last = -1; n < shape.symbols; ++n) {
        if (shape.layouts[n]->pilot_columns().empty())
            continue;
        if (last >= 0 && gap > 0 && n - last != gap)
            return false;
        gap = last >= 0 ? n - last : 0;
        last = n;
    }
    return true;
}

/// The first term's modes, in the symbols whose pilots show them.
struct PilotRows {
    int symbols; ///< that they span
    std::vector<double> times;
    std::vector<cf32> values;
};

PilotRows pilot_rows(Observations observations, const RunShape& shape)
{
    constexpr double least_weight = 0.1; // of the best symbol's precision
    constexpr int longest = 128;         // symbols, over which a line is taken to keep its shift
    const int symbols = std::min(shape.symbols, longest);
    const auto precision = [&](int n) { return observations[0].precision(0, n, 0); };
    float best = 0;
    for (int n = 0; n < symbols; ++n)
        best = std::max(best, precision(n));
    std::vector<double> times;
    std::vector<cf32> values;
    for (int n = 0; n < symbols; ++n) {
        if (precision(n) < least_weight * best)
            continue;
        times.push_back(shape.times[n]);
        for (const ModeObservation& observation : observations) {
            const Plane<cf32>& modes = observation.coefficients()[0];
            values.insert(values.end(), modes[n], modes[n] + modes.stride());
        }
    }
    return {symbols, std::move(times), std::move(values)};
}

/// Whether next to none of the power changes from one row to the next.
bool is_slow(const PilotRows& rows)
{
    constexpr float least_correlation = 0.97F; // a fast path that is 15 dB down leaves less
    const auto count = static_cast<int>(rows.values.size() / rows.times.size());
    const auto pairs = static_cast<int>(rows.values.size()) - count;
    const cf32* const earlier = rows.values.data();
    const cf32* const later = earlier + count;
    const Elementwise& row = elementwise();
    return 2 * row.dot(earlier, later, pairs).real() >
           least_correlation * (row.energy(earlier, pairs) + row.energy(later, pairs));
}

/// Matching pursuit on the first term: the shift that holds the most power, up to `most_shift`, and
/// then the one that holds the most of the rest. Unevenly spaced symbols give weaker aliases.
std::array<double, 2> strongest_lines(PilotRows rows, double most_shift)
{
    constexpr float least_share = 0.05F; // of the first line's power
    const Elementwise& row = elementwise();
    const std::vector<double>& times = rows.times;
    std::vector<cf32>& values = rows.values;
    const auto count = static_cast<int>(values.size() / times.size());
    std::vector<cf32> gains(count);
    const auto match = [&](double shift) {
        std::ranges::fill(gains, 0);
        for (size_t n = 0; n < times.size(); ++n)
            row.add_scaled(gains.data(), &values[n * count], phasor(-shift * times[n]),
                           gains.data(), count);
        return row.energy(gains.data(), count);
    };
    std::array<double, 2> lines{};
    float strongest = 0;
    for (double& line : lines) {
        float most = 0;
        const auto look = [&](double middle, double step, int steps) {
            for (int i = -steps; i <= steps; ++i) {
                if (const float power = match(middle + i * step); power > most) {
                    most = power;
                    line = middle + i * step;
                }
            }
        };
        const double step = 0.25 / rows.symbols; // which loses less of a line than its aliases do
        look(0, step, static_cast<int>(most_shift / step));
        look(line, step / 4, 2);
        // What differs between two patterns of pilots, and is no fading, makes a weak line too.
        if (most < least_share * std::exchange(strongest, most))
            return {lines[0], lines[0]};
        match(line);
        for (size_t n = 0; n < times.size(); ++n)
            row.add_scaled(&values[n * count], gains.data(),
                           -phasor(line * times[n]) / static_cast<float>(times.size()),
                           &values[n * count], count);
    }
    return lines;
}

} // namespace

DopplerLines DopplerLearner::search(std::span<ModeObservation> observations,
                                    const Statistics& statistics, const RunShape& shape,
                                    double widest, bool is_cold)
{
    constexpr double step_gain = 1.5;      // nats, which chance gives
    constexpr double narrowing_gain = 0.1; // a simpler model needs less
    constexpr double jump_gain = 6; // for another place or shape, which one in 400 gets by chance
    constexpr double coarse = 0.5;  // of the spread
    constexpr double fine = 0.15;   // two of the table's steps
    // What the model cannot fit repeats with the pilots, and would draw the band to their aliases.
    const PilotRows rows = pilot_rows(observations, shape);
    const double nyquist = widest;
    if (is_slow(rows))
        widest /= 4;
    const double least = std::min(widest, unresolved_cycles / shape.symbols);

    // How far from the synchroniser's carrier the band may reach.
    const double reach = has_even_gaps(shape) ? 1.1 * widest : 2 * widest;

    double turned = 0;
    const auto turn_to = [&](double centre) {
        for (ModeObservation& observation : observations)
            if (centre != turned)
                observation.shift(shape, centre - turned, 0);
        turned = centre;
    };
    const auto score = [&](DopplerLines band) {
        if (band.spread < least || band.spread > widest ||
            (band.centre != 0 && std::abs(statistics.centre + band.centre) + band.spread > reach))
            return -std::numeric_limits<double>::infinity();
        turn_to(band.centre);
        return likelihood(observations, statistics, shape, band.spread, band.spectrum);
    };
    DopplerLines best{0, is_cold ? widest : std::clamp(statistics.spread, least, widest),
                      is_cold ? Spectrum::jakes : statistics.spectrum};
    double most = score(best);
    const auto takes = [&](DopplerLines band, double gain) {
        const double found = score(band);
        if (!(found > most + gain))
            return false;
        best = band;
        most = found;
        return true;
    };
    // Moves both ends or one, inwards or outwards, for as long as any such move pays.
    const auto climb = [&](double share) {
        constexpr std::array<std::pair<int, int>, 6> moves{
            {{1, -1}, {1, 0}, {0, -1}, {-1, 1}, {-1, 0}, {0, 1}}};
        for (size_t move = 0, failures = 0; failures < moves.size();) {
            const auto [low, high] = moves[move % moves.size()];
            const double step = share * best.spread / 2;
            if (takes({best.centre + (low + high) * step, best.spread + (high - low) * step,
                       best.spectrum},
                      low > 0 && high < 0 ? narrowing_gain : step_gain)) {
                failures = 0;
            } else {
                ++failures;
                ++move;
            }
        }
    };

    const auto fit = [&] {
        climb(fine);
        const bool is_jakes = best.spectrum == Spectrum::jakes;
        if (takes({best.centre, best.spread, is_jakes ? Spectrum::two_lines : Spectrum::jakes},
                  is_jakes ? jump_gain : 0))
            climb(fine);
    };

    if (is_cold)
        climb(coarse);
    fit();
    // Lines are too sharp to climb to, and the carrier offset that was taken out may be one of
    // them. But aliases lie off the centre too, so the evidence has to be clear in every mode.
    turn_to(0);
    if (is_cold) {
        constexpr double gain_per_value = 0.15;
        const double values = 2 * widest * shape.symbols * statistics.modes(0).basis.size() *
                              static_cast<double>(observations.size());
        const auto [one, other] = strongest_lines(rows, reach);
        const DopplerLines lines{(one + other) / 2, std::abs(one - other) / 2, Spectrum::two_lines};
        const double gain = jump_gain + gain_per_value * values;
        if (takes(lines, gain) || takes({lines.centre, lines.spread, Spectrum::jakes}, gain))
            fit();
        // Either end may be the alias of what lies beyond the other.
        const DopplerLines found = best;
        for (const int side : {-1, 1})
            if (found.spread > coarse * nyquist / 2 &&
                takes({found.centre + side * widest, widest - found.spread, found.spectrum}, gain))
                fit();
    }
    turn_to(0);
    return best;
}

double DopplerLearner::adjust(Observations observations, const Statistics& statistics,
                              const RunShape& shape, double most, bool may_narrow)
{
    constexpr double step = 1.4;
    constexpr double most_factor = 3;
    const auto score = [&](double spread) {
        return likelihood(observations, statistics, shape, spread, statistics.spectrum);
    };
    double spread = statistics.spread;
    const double unresolved = unresolved_cycles / shape.symbols;
    const double widest =
        std::min({most_factor * (spread + unresolved + std::abs(statistics.centre)),
                  observations[0].terms() == 1 ? aliased_spread : most, most / step});
    const double least_gain = clear_gain(observations, statistics, shape);
    double best = score(spread);
    const auto takes = [&](double other, double gain) {
        const double found = score(other);
        if (!(found > best + gain))
            return false;
        best = found;
        spread = other;
        return true;
    };
    while (spread < widest && takes(std::max(step * spread, unresolved), least_gain))
        may_narrow = false;
    while (may_narrow && spread > unresolved)
        may_narrow = takes(spread / step, 0);
    return spread;
}

cf32 DopplerLearner::correlation(int lag) const
{
    const Plane<cf32>& first = d_coefficients[0];
    const double energy =
        std::sqrt(d_energy[d_symbols - lag] * (d_energy[d_symbols] - d_energy[lag]));
    return elementwise().dot(first[0], first[lag], (d_symbols - lag) * first.stride()) /
           static_cast<float>(energy + 1e-20);
}

Doppler DopplerLearner::from_lags(cf32 first_lag) const
{
    // Longer lags are held against the first, so that an error in the noise cancels.
    constexpr double clear_of_noise = 0.9; // a first lag below it has fallen by fading
    constexpr double longest_turn = 1.8;   // radians in a lag: J0 is still steep there
    constexpr int longest_lag = 64;
    constexpr double kept_share = 0.6; // of what the shorter lags showed
    const double first = std::abs(first_lag);
    double centre = std::arg(first_lag) / two_pi;
    double turn =
        first < clear_of_noise || d_symbols < 4 ? inverse_j0(first) : 0; // radians per symbol
    for (int lag = 2; 2 * lag <= d_symbols && lag <= longest_lag && turn * lag < longest_turn;
         lag *= 2) {
        const cf32 value = correlation(lag) * phasor(-centre * lag);
        const double seen = inverse_j0(std::abs(value) / first) / std::sqrt(lag * lag - 1.0);
        // A fast, weak path shows at short lags, and so does noise.
        turn = first < clear_of_noise ? seen : std::max(seen, kept_share * turn);
        if (std::abs(value) > surely_slow)
            centre += std::arg(value) / (two_pi * lag);
    }
    return {centre, turn / two_pi};
}

Doppler DopplerLearner::from_terms(const Statistics& statistics, double window_share) const
{
    constexpr double most_growth = 1.6; // in one pass: wrong decisions look like fast fading
    const int terms = d_terms;
    double spread = statistics.spread;
    const Elementwise& row = elementwise();
    const auto count = static_cast<int>(d_coefficients[0].size());
    std::array<double, max_terms> power{};
    for (int q = 0; q < terms; ++q)
        power[q] = std::max(0.0, row.energy(d_coefficients[q].data(), count) - d_noise[q]);

    const double degree = mean_degree(terms, [&](int q) { return power[q]; });
    const auto degree_at = [&](double candidate) {
        const ArModel& ar_model = statistics.ar_models().at(candidate);
        return mean_degree(terms, [&](int q) { return ar_model.variance(q); });
    };
    const double least = jakes_spread(surely_slow);
    const double most = std::min(most_growth * std::max(spread, least), ArModelTable::most_spread);
    spread = std::max(spread, least);
    while (spread > least && degree_at(spread) > degree)
        spread /= ArModelTable::step;
    while (spread < most && degree_at(spread) < degree)
        spread *= ArModelTable::step;

    // A tone of f cycles per FFT window has c1 = j f (2 pi / sqrt(12)) c0, to first order.
    const double slope = row.dot(d_coefficients[0].data(), d_coefficients[1].data(), count).imag();
    const double signal = std::max(power[0] + power[1], std::abs(slope)) + 1e-20;
    const double centre = slope / signal * std::sqrt(12.0) / two_pi;
    return {centre / window_share, spread};
}

} // namespace gr::fastfade
