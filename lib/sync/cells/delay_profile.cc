// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/cells/delay_profile.h"

#include "dsp/elementwise.h"
#include "sync/cells/estimate.h"
#include "sync/cells/known_pairs.h"

#include <cmath>
#include <map>
#include <numeric>

namespace gr::fastfade {

namespace {

/// The spacing of the closest known cells that are enough to show the paths.
int sharpest_spacing(const FramePlan& plan)
{
    constexpr size_t enough_cells = 24;
    std::map<int, size_t> cells; // by spacing
    for (int row = 0; row < plan.rows(); ++row)
        if (plan.known_spacing(row) > 0)
            cells[plan.known_spacing(row)] += plan.known_columns(row).size();
    size_t all = 0;
    for (const auto& [spacing, count] : cells)
        all += count;
    size_t closer = 0;
    for (const auto& [spacing, count] : cells)
        if (closer += count; closer >= std::min(enough_cells, all / 2))
            return spacing;
    return 1;
}

/// Sets the first and last delays, and the powers between, from those at `from` and on.
void trim_paths(std::span<const float> powers, int from, Paths& paths)
{
    constexpr float strong = 0.3F; // of the strongest
    const auto shows = [](float power) { return power > 0; };
    const auto first = std::ranges::find_if(powers, shows);
    paths.powers.assign(first, std::find_if(powers.rbegin(), powers.rend(), shows).base());
    paths.first = from + static_cast<int>(first - powers.begin());
    paths.last = paths.first + static_cast<int>(paths.powers.size()) - 1;

    const float least = strong * std::ranges::max(paths.powers);
    auto top = std::ranges::find_if(paths.powers, [&](float power) { return power > least; });
    top = std::adjacent_find(top, paths.powers.end(), std::greater_equal());
    paths.first_strong =
        std::min(paths.last, paths.first + static_cast<int>(top - paths.powers.begin()));
}

} // namespace

DelayProfile::DelayProfile(const FramePlan& plan)
    : d_plan(&plan), d_reach(plan.symbol_len() / 2), d_spacing(sharpest_spacing(plan)),
      d_joint_spacing(std::clamp(plan.joint_spacing(sharp_rows()), 1, d_spacing)), d_work(size())
{
    clear();
}

bool DelayProfile::is_sharp(int row) const
{
    const int spacing = d_plan->known_spacing(row);
    return spacing > 0 && 2 * spacing <= 3 * d_spacing;
}

std::vector<int> DelayProfile::sharp_rows() const
{
    std::vector<int> rows;
    for (int row = 0; row < d_plan->rows(); ++row)
        if (is_sharp(row))
            rows.push_back(row);
    return rows;
}

void DelayProfile::clear()
{
    for (Sums& sums : d_sums) {
        sums.by_delay.assign(size(), 0.0F);
        sums.rows = 0;
    }
}

void DelayProfile::add_power(Part part, const cf32* values, float gain)
{
    elementwise().add_power(values, gain, d_sums[part].by_delay.data(), size());
    ++d_sums[part].rows;
}

void DelayProfile::add_taps(const cf32* taps, int row)
{
    add_power(known, taps, 1);
    if (is_sharp(row))
        add_power(sharp, taps, 1);
}

void DelayProfile::add_turn(const cf32* earlier, const cf32* later)
{
    for (int i = 0; i < size(); ++i)
        d_sums[turn].by_delay[i] += (std::conj(earlier[i]) * later[i]).real();
    ++d_sums[turn].rows;
}

void DelayProfile::add_prefix(const cf32* correlation, float gain)
{
    add_power(prefix, correlation, gain);
}

void DelayProfile::blend(float keep, const DelayProfile& other)
{
    for (const Part part : {known, sharp, turn, prefix}) {
        Sums& own = d_sums[part];
        elementwise().add_multiple(other.of(part), of(part), keep, own.by_delay.data(), size());
        own.rows = keep * own.rows + other.d_sums[part].rows;
    }
}

void DelayProfile::move(int samples)
{
    for (const Part part : {known, sharp, turn, prefix}) {
        const float floor = floor_of(part);
        for (int i = 0; i < size(); ++i)
            d_work[i] = i + samples >= 0 && i + samples < size() ? of(part)[i + samples] : floor;
        std::swap(d_work, d_sums[part].by_delay);
    }
}

/// The median, of enough of its values.
float DelayProfile::floor_of(Part part) const
{
    constexpr int enough = 63;
    const int count = std::min(enough, size());
    std::array<float, enough> some{};
    for (int i = 0; i < count; ++i)
        some[i] = of(part)[i * (size() - 1) / (count - 1)];
    std::nth_element(some.begin(), some.begin() + count / 2, some.begin() + count);
    return some[count / 2];
}

Paths DelayProfile::paths() const
{
    Paths paths;
    find_anchor(paths);
    find_visible(paths);
    place_window(paths);
    return paths;
}

/// Evenly spaced known cells show each path at several delays. The true one overlaps its symbol
/// best, and has the prefix. A sum of five taps does not depend on where a path lies between two.
void DelayProfile::find_anchor(Paths& paths) const
{
    constexpr float steadier = 0.5F; // less than fast fading could give an alias, by J0's -0.4
    int best = d_reach;
    float most = 0;
    for (int i = 2; i + 2 < size(); ++i) {
        const float* const tap = of(known) + i;
        const float score = tap[-1] + tap[0] + tap[1] + (tap[-2] + tap[2]) / 2 + of(prefix)[i] +
                            steadier * of(turn)[i];
        if (score > most) {
            most = score;
            best = i;
        }
    }
    const float* const top = std::max_element(of(known) + best - 2, of(known) + best + 3);
    best = static_cast<int>(top - of(known));
    paths.anchor = best - d_reach;
    paths.contrast = *top > 0 ? *top / std::max(floor_of(known), 1e-6F * *top) : 0;
    paths.prefix_evidence =
        evidence_of_sum(of(prefix)[best], static_cast<int>(d_sums[prefix].rows) + 1);
}

/// The correlation of a tap from one sharp row to the next. As the known cells move, an alias
/// turns.
float DelayProfile::steadiness(int index, float floor) const
{
    const float power = (of(sharp)[index] - floor) / d_sums[sharp].rows;
    return d_sums[turn].rows > 0 && power > 0 ? of(turn)[index] / d_sums[turn].rows / power : 0;
}

/// The paths that stand out, and are no aliases.
void DelayProfile::find_visible(Paths& paths) const
{
    constexpr float weakest = 0.02F;    // of the strongest: just above a tapered band's sidelobes
    constexpr float steady = 0.6F;      // an alias that turns by a sixth of a cycle has 0.5
    constexpr double early_share = 0.4; // of the alias period: echoes are more often late
    const int anchor = paths.anchor + d_reach;
    const float floor = floor_of(sharp);
    const float anchor_steadiness = std::min(steadiness(anchor, floor), 1.0F);
    const bool is_steady = anchor_steadiness > steady;
    const double period =
        static_cast<double>(d_plan->fft_len()) / (is_steady ? d_joint_spacing : d_spacing);
    const auto within_prefix = [&](double reach) {
        return std::clamp(static_cast<int>(reach), 0, std::max(d_plan->usual_cp_len(), 2));
    };
    const int from = std::max(0, anchor - within_prefix(early_share * period));
    const int to = std::min(size() - 1, anchor + within_prefix((1 - early_share) * period - 1));

    // A sum of n exponentials passes this once in some thousand taps.
    const float rows = std::max(d_sums[sharp].rows, 1.0F);
    const float peak = *std::max_element(of(sharp) + from, of(sharp) + to + 1);
    const float level = std::max(floor * (1 + 4 / std::sqrt(rows) + 6 / rows), weakest * peak);
    const std::span powers = std::span(d_work).subspan(from, to + 1 - from);
    for (int i = from; i <= to; ++i) {
        const bool is_alias = is_steady && steadiness(i, floor) < steady * anchor_steadiness;
        d_work[i] = of(sharp)[i] > level && !is_alias ? of(sharp)[i] - floor : 0;
    }
    if (std::ranges::max(powers) == 0)
        d_work[anchor] = 1;
    trim_paths(powers, from - d_reach, paths);
}

/// A path that lies d samples outside the prefix leaks 2 d / fft_len of its power.
void DelayProfile::place_window(Paths& paths) const
{
    const int cp_len = d_plan->usual_cp_len();
    const auto leak = [&](int start) {
        double sum = 0;
        for (int delay = paths.first; delay <= paths.last; ++delay)
            sum += paths.powers[delay - paths.first] *
                   static_cast<double>(std::max({start - delay, delay - start - cp_len, 0}));
        return sum;
    };
    const int spare = cp_len - (paths.last - paths.first);
    // Paths that are too weak to see are more likely late than early.
    paths.best_start =
        paths.first - std::min((spare + 1) / 3, static_cast<int>(alias_period() / 8));
    if (spare < 0) { // the leak is convex
        int low = paths.first;
        for (int high = paths.last - cp_len; low < high;) {
            const int middle = low + (high - low) / 2;
            if (leak(middle + 1) < leak(middle))
                low = middle + 1;
            else
                high = middle;
        }
        paths.best_start = low;
    }
    const double total = std::reduce(paths.powers.begin(), paths.powers.end());
    paths.gain = 2 * (leak(0) - leak(paths.best_start)) / (total * d_plan->fft_len());
}

double DelayProfile::delay_after(const DelayProfile& earlier, int most) const
{
    most = std::min({most, d_reach / 2, std::max(1, static_cast<int>(alias_period() / 2) - 1)});
    const float floor = earlier.floor_of(known);
    for (int i = 0; i < size(); ++i)
        d_work[i] = std::max(0.0F, earlier.of(known)[i] - floor);
    const auto match = [&](int shift) {
        return std::sqrt(elementwise().inner(&d_work[most + 1], of(known) + most + 1 + shift,
                                             size() - 2 * (most + 1)));
    };
    int best = 0;
    float best_match = 0;
    for (int shift = -most; shift <= most; ++shift) {
        if (const float value = match(shift); value > best_match) {
            best_match = value;
            best = shift;
        }
    }
    return best + parabola_top(match(best - 1), best_match, match(best + 1));
}

} // namespace gr::fastfade
