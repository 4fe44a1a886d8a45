// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/learn/delay_survey.h"

#include "dsp/elementwise.h"
#include "dsp/statistics.h"

#include <cmath>
#include <numbers>
#include <utility>

namespace gr::fastfade {
namespace {

int live_pilots(const SymbolLayout& layout)
{
    const auto is_live = [&](int column) { return layout.known()[column] != cf32(); };
    return static_cast<int>(std::ranges::count_if(layout.pilot_columns(), is_live));
}

int pilot_span(const SymbolLayout& layout)
{
    const std::span<const int> columns = layout.pilot_columns();
    return columns.empty() ? 0 : std::ranges::max(columns) - std::ranges::min(columns);
}

/// The columns over which so many pilots are spread. An empty stretch that is wider than their
/// mean spacing, as between two islands of carriers, gives a path sidelobes but no nearer alias.
int sampled_width(const RunShape& shape, int pilots)
{
    int width = shape.width();
    if (!shape.has_gaps())
        return width;
    for (int column = shape.begin, empty = 0; column < shape.end; ++column) {
        if (shape.used[column] == 0)
            ++empty;
        else if (const int stretch = std::exchange(empty, 0); stretch * pilots > shape.width())
            width -= stretch;
    }
    return width;
}

/// The share of their aliases' period within which pilots tell delays apart well.
constexpr double resolved_share = 0.85;

/// Pilots cannot tell a delay from one that is a whole period later: prefer the earlier.
DelaySearch search_within(DelayWindow delays, double period)
{
    period = std::floor(period); // so that nearly equal patterns share their learners
    if (delays.width() <= resolved_share * period)
        return {delays, delays};
    const double first = std::max(delays.first, -period / 8);
    return {delays, {first, std::min(delays.last, first + resolved_share * period)}};
}

bool maps_onto_itself(const Constellation& constellation, cf32 turn)
{
    const float rounding = 1e-3F * constellation.amplitude();
    return std::ranges::all_of(constellation.points(), [&](cf32 point) {
        return std::ranges::any_of(constellation.points(), [&](cf32 other) {
            return std::abs(point * turn - other) < rounding;
        });
    });
}

/// How far a delay lies outside a window.
double outside(DelayWindow window, double delay)
{
    return std::max({window.first - delay, delay - window.last, 0.0});
}

} // namespace

DelaySurvey::DelaySurvey(const EngineConfig& config)
    : d_config(config), d_fft(config.fft_len), d_taper(padded(config.fft_len)),
      d_work(2, config.fft_len)
{
    const int width = config.end_column - config.begin_column;
    for (int k = 0; k < width; ++k)
        d_taper[config.begin_column + k] =
            static_cast<float>(std::sin(std::numbers::pi * (k + 0.5) / width));
}

DelaySearch DelaySurvey::expected_search() const
{
    if (!d_earliest)
        return search_within(d_config.delays, d_period);
    const DelayWindow likely{1.0 * *d_earliest,
                             *d_earliest + resolved_share * std::floor(d_period)};
    return {d_config.delays.hull(likely), likely};
}

bool DelaySurvey::choose_other_aliases(const RunShape& shape)
{
    constexpr double lead = 1.0 / 8; // of the period: room for weaker paths before the strongest
    if (d_profile.empty() || d_config.delays.width() <= resolved_share * d_period)
        return false;
    // An alias turns the data between two pilots by steps of a cycle over their spacing.
    const cf32 turn = phasor(1 / std::round(shape.fft_len / d_period));
    if (maps_onto_itself(shape.layouts.back()->constellation(), turn))
        return false;
    const auto half = static_cast<int>(d_period / 2);
    int strongest = 0;
    for (int delay = -half; delay < half; ++delay)
        strongest = d_profile[bin_of(delay)] > d_profile[bin_of(strongest)] ? delay : strongest;
    d_earliest_before = std::exchange(d_earliest, std::nullopt);
    if (strongest < 0)
        d_earliest = strongest - static_cast<int>(std::ceil(lead * d_period));
    return d_earliest != d_earliest_before;
}

void DelaySurvey::choose_symbols(const RunShape& shape)
{
    constexpr size_t enough_symbols = 16;
    const auto pilots = [&](int n) { return shape.layouts[n]->pilot_columns().size(); };
    // Pilots in a small part of the band, however many, blur every path over the others' aliases.
    const auto breadth = [&](int n) { return pilots(n) * pilot_span(*shape.layouts[n]); };
    int densest = 0;
    size_t most = breadth(0);
    for (int n = 1; n < shape.symbols; ++n) {
        if (pilots(n) * shape.width() > most && breadth(n) > most) {
            densest = n;
            most = breadth(n);
        }
    }
    d_symbols.clear();
    for (int n = 0; n < shape.symbols; ++n)
        if (4 * pilots(n) >= 3 * pilots(densest) && 2 * breadth(n) >= most)
            d_symbols.push_back(n);
    if (const size_t count = d_symbols.size(); count > enough_symbols) {
        for (size_t i = 0; i < enough_symbols; ++i)
            d_symbols[i] = d_symbols[i * count / enough_symbols];
        d_symbols.resize(enough_symbols);
    }
    const int live = std::max(live_pilots(*shape.layouts[densest]), 1);
    d_period = 1.0 * live * shape.fft_len / sampled_width(shape, live);
}

void DelaySurvey::add_periodogram(const SymbolLayout& layout, const cf32* cells,
                                  std::vector<float>& sums)
{
    const Elementwise& row = elementwise();
    row.multiply_conj(layout.known(), cells, d_work[0], d_fft.size());
    row.weigh(d_work[0], d_taper.data(), d_work[0], d_fft.size());
    d_fft.inverse(d_work[0], d_work[1]);
    row.add_power(d_work[1], 1, sums.data(), d_fft.size());
}

/// What noise alone passes in about one survey of 1,000. Its level is that of the lower quartile.
/// More antennas do not lower it: the ICI of known cells peaks at the same delays in all of them.
float DelaySurvey::threshold(int symbols, int antennas)
{
    constexpr double quartile_deviations = -0.675;
    constexpr double deviations_at_64 = 4.3;
    constexpr double per_doubling = 0.2; // of the delays, each of which is one more chance
    const double deviations =
        deviations_at_64 + per_doubling * std::max(0.0, std::log2(d_fft.size() / 64.0));
    constexpr int enough_bins = 256;
    d_scratch.clear();
    for (int bin = 0; bin < d_fft.size(); bin += 1 + d_fft.size() / enough_bins)
        d_scratch.push_back(d_profile[bin]);
    const auto quartile = d_scratch.begin() + std::ssize(d_scratch) / 4;
    std::ranges::nth_element(d_scratch, quartile);
    return static_cast<float>(*quartile * power_quantile(symbols, deviations) /
                              power_quantile(symbols * antennas, quartile_deviations));
}

void DelaySurvey::survey(AntennaRuns runs)
{
    // A weaker path disturbs no constellation below 256-QAM, and may be a window's edge.
    constexpr float weakest_share = 2e-3F;
    const RunShape& shape = runs[0].shape;
    choose_symbols(shape);
    d_profile.assign(shape.fft_len, 0.0F);
    for (const AntennaRun& run : runs)
        for (const int n : d_symbols)
            add_periodogram(*shape.layouts[n], run.received[n], d_profile);
    const float weakest = weakest_share * std::ranges::max(d_profile);

    const DelayWindow expected = expected_search().likely;
    // An echo is likelier than a path that comes long before the window.
    const auto earliest = static_cast<int>(std::min(d_config.delays.first, -shape.fft_len / 8.0));
    d_paths.clear();
    d_peaks.clear();
    for (int delay = earliest; delay < earliest + shape.fft_len; ++delay) {
        const float power = d_profile[bin_of(delay)];
        if (!(power > weakest))
            continue;
        if (outside(expected, delay) == 0)
            d_paths.push_back({delay, power});
        else if (power > d_profile[bin_of(delay - 1)] && power >= d_profile[bin_of(delay + 1)])
            d_peaks.push_back({delay, power});
    }
    if (d_peaks.empty())
        return d_paths.clear();
    const float least = std::max(
        weakest, threshold(static_cast<int>(d_symbols.size()), static_cast<int>(runs.size())));
    for (std::vector<Path>* found : {&d_paths, &d_peaks})
        std::erase_if(*found, [&](Path path) { return !(path.power > least); });
    const size_t expected_paths = d_paths.size();
    if (!d_peaks.empty())
        clean(shape, expected, least);
    if (d_paths.size() == expected_paths)
        d_paths.clear();
}

/// Adds the unexpected peaks that are paths, each with its neighbours.
void DelaySurvey::clean(const RunShape& shape, DelayWindow expected, float least)
{
    constexpr float margin = 1.5F; // the sidelobes of several paths may add in phase
    constexpr size_t enough_symbols = 4;
    d_response.assign(shape.fft_len, 0.0F);
    for (const int n : std::span(d_symbols).first(std::min(d_symbols.size(), enough_symbols)))
        add_periodogram(*shape.layouts[n], shape.layouts[n]->known(), d_response);
    // A peak and its neighbours hold the same energy wherever between the samples a path lies.
    std::ranges::sort(d_peaks, std::greater(), [&](Path peak) {
        return (d_profile[bin_of(peak.delay - 1)] + peak.power +
                d_profile[bin_of(peak.delay + 1)]) /
               (1 + outside(expected, peak.delay) / (d_period / 4));
    });
    for (const Path peak : d_peaks) {
        float explained = 0;
        for (const Path path : d_paths)
            explained += path.power * d_response[bin_of(peak.delay - path.delay)];
        if (peak.power < least + margin * explained / d_response[0])
            continue;
        for (int delay = peak.delay - 1; delay <= peak.delay + 1; ++delay)
            d_paths.push_back({delay, d_profile[bin_of(delay)]});
    }
}

DelaySearch DelaySurvey::search() const
{
    DelaySearch search = expected_search();
    if (d_paths.empty())
        return search;
    // A peak may hide a path that lies this near. Few sizes of window keep the learners few.
    const double resolution =
        0.5 * d_config.fft_len / (d_config.end_column - d_config.begin_column);
    const double step = std::ceil(d_config.delays.width() / 6);
    const auto [first, last] = std::ranges::minmax(d_paths, {}, &Path::delay);
    const DelayWindow found{std::floor((first.delay - resolution) / step) * step,
                            std::ceil((last.delay + resolution) / step) * step};
    const DelayWindow both = search.likely.hull(found);
    return {search.possible.hull(found), both.width() <= resolved_share * d_period ? both : found};
}

} // namespace gr::fastfade
