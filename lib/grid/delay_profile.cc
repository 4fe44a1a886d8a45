// SPDX-License-Identifier: GPL-3.0-or-later
// What is measured: the profile of a pattern of known cells. delay_paths.cc reads it.
#include "grid/delay_profile.h"

#include "dsp/elementwise.h"
#include "dsp/statistics.h"
#include "grid/known_columns.h"

#include <bit>
#include <map>
#include <numbers>
#include <numeric>

#include <cstring>
#include <utility>

namespace gr::fastfade {
namespace {

using KnownRows = std::span<const std::vector<int>>;

/// Those whose known cells span at least half as much as any row's.
std::vector<int> broad_rows(KnownRows known)
{
    const auto span = [](const std::vector<int>& columns) {
        return columns.size() < 2 ? 0 : columns.back() - columns.front();
    };
    int widest = 1;
    for (const std::vector<int>& columns : known)
        widest = std::max(widest, columns.size() > 4 ? span(columns) : 0);
    std::vector<int> rows;
    for (int row = 0; row < std::ssize(known); ++row)
        if (2 * span(known[row]) >= widest)
            rows.push_back(row);
    return rows;
}

/// The spacing of the closest known cells that are enough to show the paths.
int closest_spacing(KnownRows known, std::span<const int> rows)
{
    constexpr size_t enough_cells = 24;
    std::map<int, size_t> cells; // by spacing
    size_t all = 0;
    for (const int row : rows) {
        cells[usual_spacing(known[row])] += known[row].size();
        all += known[row].size();
    }
    size_t closer = 0;
    for (const auto& [spacing, count] : cells)
        if (closer += count; closer >= std::min(enough_cells, all / 2))
            return spacing;
    return 1;
}

} // namespace

void DelayProfile::blend(float keep, const DelayProfile& other, float gain)
{
    const auto blend_sums = [&](std::vector<float>& own, const std::vector<float>& added) {
        own.resize(std::max(own.size(), added.size()));
        std::ranges::transform(own, added, own.begin(),
                               [&](float a, float b) { return keep * a + gain * b; });
    };
    blend_sums(power, other.power);
    blend_sums(change, other.change);
    blend_sums(agreement, other.agreement);
    rows = keep * rows + other.rows;
    pairs = keep * pairs + other.pairs;
}

void DelayProfile::clear()
{
    std::ranges::fill(power, 0.0F);
    std::ranges::fill(change, 0.0F);
    std::ranges::fill(agreement, 0.0F);
    rows = pairs = 0;
}

DelayMeter::DelayMeter(std::span<const SymbolLayout* const> rows, int cp_len, bool repeats)
    : d_fft_len(rows.front()->fft_len()), d_cp_len(cp_len)
{
    constexpr double oversampling = 1.5; // of the power, which has twice the band's width
    constexpr int fewest_bins = 64;      // from which a floor can be told
    constexpr double lobe = 1.5;         // resolutions, to the taper's first null
    choose_rows(rows, repeats);

    std::vector<int> columns;
    for (const Row& row : d_known)
        for (const Cells* cells : {&row.regular, &row.others})
            columns.insert(columns.end(), cells->columns.begin(), cells->columns.end());
    d_first_column = std::ranges::min(columns);
    const int last_column = std::ranges::max(columns);
    d_stride = 0;
    for (const int column : columns)
        d_stride = std::gcd(d_stride, column - d_first_column);
    const int width = last_column - d_first_column + d_stride;
    d_bins = std::max(fewest_bins, static_cast<int>(std::bit_ceil(
                                       static_cast<unsigned>(oversampling * width / d_stride))));
    d_bin_len = 1.0 * d_fft_len / d_stride / d_bins;
    d_resolution = 1.0 * d_fft_len / width;
    d_lobe = static_cast<int>(std::ceil(lobe * d_resolution / d_bin_len));
    d_fft = Fft(d_bins);
    d_work.reset(3, d_bins);
    d_last_taps.reset(max_antennas, d_bins);

    for (size_t place = 0; place < d_rows.size(); ++place) {
        Row& row = d_known[place];
        weigh(row, rows[d_rows[place]]->known());
        d_usual_cells += static_cast<double>(row.regular.columns.size()) / std::ssize(d_rows);
        d_other_cells = std::max(d_other_cells, static_cast<double>(row.others.columns.size()));
    }
    measure_response(rows, repeats);
}

DelayMeter::Row DelayMeter::split(const std::vector<int>& columns, bool follows)
{
    constexpr double least_filled = 0.8; // of a comb's places, which DC and the edges may lack
    constexpr size_t fewest_others = 8;  // below which they agree with anything
    const int spacing = usual_spacing(columns);
    std::vector<int> counts(spacing);
    for (const int column : columns)
        ++counts[column % spacing];
    const auto most = std::ranges::max_element(counts);
    if (*most < least_filled * (columns.back() - columns.front()) / spacing ||
        2 * *most <= std::ssize(columns))
        return {{columns}, {}, follows};

    Row row{{}, {}, follows};
    for (const int column : columns)
        (column % spacing == most - counts.begin() ? row.regular : row.others)
            .columns.push_back(column);
    if (row.others.columns.size() < fewest_others)
        row.others.columns.clear();
    return row;
}

/// Noise keeps its power in the regular cells, and a path has the same gain in the others.
void DelayMeter::weigh(Row& row, const cf32* known) const
{
    const int first = row.regular.columns.front();
    const double span = row.regular.columns.back() - first + d_stride;
    const auto taper = [&](Cells& cells) {
        float gain = 0;
        for (const int column : cells.columns) {
            const double across = (column - first + d_stride / 2.0) / span;
            const auto height = static_cast<float>(std::abs(std::sin(std::numbers::pi * across)));
            cells.weights.push_back(std::conj(known[column]) * height);
            gain += std::norm(known[column]) * height;
        }
        return gain;
    };
    const float gain = taper(row.regular);
    const float other_gain = taper(row.others);
    const float norm = std::sqrt(
        elementwise().energy(row.regular.weights.data(), std::ssize(row.regular.weights)));
    for (cf32& weight : row.regular.weights)
        weight /= norm;
    for (cf32& weight : row.others.weights)
        weight *= gain / (other_gain * norm);
}

void DelayMeter::choose_rows(std::span<const SymbolLayout* const> rows, bool repeats)
{
    // So many show a weak path through its fades. They come in groups, for their steadiness.
    constexpr int group = 4;
    constexpr int most_groups = 4;

    std::vector<std::vector<int>> known;
    for (const SymbolLayout* row : rows)
        known.push_back(known_columns(*row));
    std::vector<int> sharp = broad_rows(known);
    const int spacing = closest_spacing(known, sharp);
    std::erase_if(sharp, [&](int row) { return 2 * usual_spacing(known[row]) > 3 * spacing; });
    d_alias_period = 1.0 * d_fft_len / spacing;

    const auto count = static_cast<int>(sharp.size());
    const bool takes_all = count <= group * most_groups;
    double lags = 0;
    double pairs = 0;
    for (int i = 0; i < std::min(count, group * most_groups); ++i) {
        const int place =
            takes_all ? i : i / group * (count - group) / (most_groups - 1) + i % group;
        const bool follows = takes_all ? i > 0 || repeats : i % group > 0;
        d_rows.push_back(sharp[place]);
        d_known.push_back(split(known[sharp[place]], follows));
        if (follows) {
            lags += sharp[place] - (place > 0 ? sharp[place - 1] : sharp.back() - std::ssize(rows));
            ++pairs;
        }
    }
    d_lag_rows = pairs > 0 ? lags / pairs : 0;
}

void DelayMeter::measure_response(std::span<const SymbolLayout* const> rows, bool repeats)
{
    interrupt();
    for (int round = repeats ? 0 : 1; round < 2; ++round) {
        d_response.clear();
        for (const int row : d_rows)
            add(row, 0, rows[row]->known(), 0, d_response);
    }
    interrupt();
    const float peak = d_response.power[0] / d_response.rows;
    for (float& power : d_response.power)
        power /= peak * d_response.rows;
    for (float& agreement : d_response.agreement)
        agreement /= peak * d_response.rows;
    for (float& change : d_response.change)
        change /= peak * std::max(d_response.pairs, 1.0F);
    d_response_floor = floor_of(d_response) * static_cast<float>(d_bins) /
                       elementwise().sum(d_response.power.data(), d_bins);
    d_response.rows = 1;
    d_response.pairs = std::min(d_response.pairs, 1.0F);

    double known = 0;
    for (size_t place = 0; place < d_rows.size(); ++place)
        for (const int column : d_known[place].regular.columns)
            known += std::norm(rows[d_rows[place]]->known()[column]) /
                     (d_usual_cells * std::ssize(d_rows));
    double unknown = 0;
    double cells = 0;
    for (const SymbolLayout* row : rows) {
        unknown += elementwise().sum(row->unknown_power(), d_fft_len);
        cells += static_cast<double>(row->data_columns().size() + row->opaque_columns().size());
    }
    d_boost = cells > 0 ? known * cells / unknown : 1;
}

void DelayMeter::transform(const Cells& known, const cf32* cells, double late, cf32* taps)
{
    cf32* const response = d_work[0];
    std::fill_n(response, d_bins, cf32());
    for (size_t i = 0; i < known.columns.size(); ++i)
        response[(known.columns[i] - d_first_column) / d_stride] =
            cells[known.columns[i]] * known.weights[i];
    if (late != 0) {
        fill_phasor(-late * (d_first_column - std::floor(d_fft_len / 2.0)) / d_fft_len,
                    -late * d_stride / d_fft_len, taps, d_bins);
        elementwise().multiply(response, taps, response, d_bins);
    }
    d_fft.inverse(response, taps);
}

void DelayMeter::add(int row, int antenna, const cf32* cells, double late, DelayProfile& profile)
{
    const auto found = std::ranges::lower_bound(d_rows, row);
    if (found == d_rows.end() || *found != row)
        return;
    const auto place = static_cast<int>(found - d_rows.begin());
    const Row& known = d_known[place];

    profile.power.resize(d_bins);
    profile.change.resize(d_bins);
    profile.agreement.resize(d_bins);
    cf32* const taps = d_work[1];
    transform(known.regular, cells, late, taps);
    elementwise().add_power(taps, 1, profile.power.data(), d_bins);
    ++profile.rows;
    if (!known.others.columns.empty()) {
        transform(known.others, cells, late, d_work[2]);
        for (const float sign : {1.0F, -1.0F}) { // 4 Re(a conj(b)) = |a + b|^2 - |a - b|^2
            elementwise().add_scaled(taps, d_work[2], sign, d_work[0], d_bins);
            elementwise().add_power(d_work[0], sign / 4, profile.agreement.data(), d_bins);
        }
    }

    cf32* const last = d_last_taps[antenna];
    const int last_place = std::exchange(d_last_places.at(antenna), place);
    if (known.follows && last_place >= 0 && (last_place + 1) % std::ssize(d_rows) == place) {
        elementwise().add_scaled(taps, last, -1, d_work[0], d_bins);
        elementwise().add_power(d_work[0], 0.5F, profile.change.data(), d_bins);
        ++profile.pairs;
    }
    std::memcpy(last, taps, d_bins * sizeof(cf32));
}

/// The mean of the bins that hold no path, from the lower quartile of enough of them.
float DelayMeter::floor_of(const DelayProfile& profile) const
{
    constexpr double quartile_deviations = -0.675;
    constexpr int enough = 63; // odd, so that evenly spaced aliases are not all hit or all missed
    std::array<float, enough> some{};
    for (int i = 0; i < enough; ++i)
        some.at(i) = profile.power[static_cast<size_t>(i) * d_bins / enough];
    std::ranges::nth_element(some, some.begin() + enough / 4);
    return some[enough / 4] /
           static_cast<float>(power_quantile(std::max(profile.rows, 1.0F), quartile_deviations));
}

float DelayMeter::weight(const DelayProfile& profile) const
{
    constexpr float least_noise = 0.1F;  // from 10 dB on, antennas count alike
    constexpr float least_worth = 1e-3F; // one with only noise may yet be the only one
    const float mean = elementwise().sum(profile.power.data(), d_bins) / static_cast<float>(d_bins);
    if (!(mean > std::numeric_limits<float>::min()))
        return 0;
    const float noise = std::min(floor_of(profile) / mean, 1.0F);
    return ((1 - noise) / (noise + least_noise) + least_worth) * profile.rows / mean;
}

double DelayMeter::drift(const DelayProfile& earlier, const DelayProfile& later, double most) const
{
    const int reach =
        std::max(1, static_cast<int>(std::min(most, d_alias_period / 2.5) / d_bin_len));
    const float floor = floor_of(earlier);
    std::vector<float> excess(earlier.power);
    for (float& power : excess)
        power = std::max(0.0F, power - floor);
    const auto match = [&](int shift) {
        const int split = bin_of(shift);
        return std::sqrt(
            elementwise().inner(excess.data(), later.power.data() + split, d_bins - split) +
            elementwise().inner(excess.data() + d_bins - split, later.power.data(), split));
    };
    int best = 0;
    float best_match = 0;
    for (int shift = -reach; shift <= reach; ++shift) {
        if (const float value = match(shift); value > best_match) {
            best_match = value;
            best = shift;
        }
    }
    return (best + parabola_top(match(best - 1), best_match, match(best + 1))) * d_bin_len;
}

} // namespace gr::fastfade
