// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/cells/delay_profile.h"

#include "dsp/elementwise.h"
#include "frontend/cells/estimate.h"
#include "frontend/cells/known_pairs.h"

#include <cmath>
#include <numeric>

namespace gr::fastfade {

namespace {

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
    : d_plan(&plan), d_reach(plan.symbol_len() / 2), d_sharp(plan), d_work(size())
{
    clear();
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
    if (d_sharp.has(d_plan->wrap(row)))
        add_power(sharp, taps, 1);
}

void DelayProfile::add_cycle(const cf32* sum, const cf32* first, const cf32* again)
{
    add_power(joint, sum, 1 / static_cast<float>(d_sharp.cycle));
    for (int i = 0; i < size(); ++i)
        d_sums[turn].by_delay[i] += (std::conj(first[i]) * again[i]).real();
    ++d_sums[turn].rows;
}

void DelayProfile::add_prefix(const cf32* correlation, float gain)
{
    add_power(prefix, correlation, gain);
}

void DelayProfile::blend(float keep, const DelayProfile& other)
{
    for (const Part part : {known, sharp, joint, turn, prefix}) {
        Sums& own = d_sums[part];
        elementwise().add_multiple(other.of(part), of(part), keep, own.by_delay.data(), size());
        own.rows = keep * own.rows + other.d_sums[part].rows;
    }
}

void DelayProfile::move(int samples)
{
    for (const Part part : {known, sharp, joint, turn, prefix}) {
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
    int best = d_reach;
    float most = 0;
    for (int i = 2; i + 2 < size(); ++i) {
        const auto around = [&](Part part) {
            const float* const tap = of(part) + i;
            return tap[-1] + tap[0] + tap[1] + (tap[-2] + tap[2]) / 2;
        };
        const float score = around(known) + around(joint) + of(prefix)[i];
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

/// The correlation of a tap from one cycle of sharp rows to the next.
float DelayProfile::steadiness(int index) const
{
    const float power = (of(sharp)[index] - floor_of(sharp)) / d_sums[sharp].rows;
    return d_sums[turn].rows > 0 && power > 0 ? of(turn)[index] / d_sums[turn].rows / power : 0;
}

/// A cycle's sum has aliases too, but they overlap their symbols much less than the path does.
bool DelayProfile::is_joint_alias(int index) const
{
    const auto around = [&](int middle) {
        return middle < 1 || middle + 1 >= size()
                   ? 0
                   : of(joint)[middle - 1] + of(joint)[middle] + of(joint)[middle + 1];
    };
    const auto period = static_cast<int>(std::lrint(alias_period() * d_sharp.cycle));
    return around(index) < std::max(around(index - period), around(index + period));
}

/// The paths that stand out, and are no aliases.
void DelayProfile::find_visible(Paths& paths) const
{
    constexpr float weakest = 0.02F;    // of the strongest: just above a tapered band's sidelobes
    constexpr float steady = 0.5F;      // fading then puts a tenth of a path into its aliases
    constexpr double early_share = 0.4; // of the alias period: echoes are more often late
    const int anchor = paths.anchor + d_reach;
    const bool is_steady = steadiness(anchor) > steady;
    paths.is_resolved = is_steady;
    const auto reach = [&](double by_one_row) {
        const int prefix = std::max(d_plan->usual_cp_len(), 2);
        return is_steady ? 3 * prefix / 2 : std::clamp(static_cast<int>(by_one_row), 0, prefix);
    };
    const int from = std::max(0, anchor - reach(early_share * alias_period()));
    const int to = std::min(size() - 1, anchor + reach((1 - early_share) * alias_period() - 1));

    // A sum of n exponentials passes this once in some thousand taps.
    const Part part = is_steady ? joint : sharp;
    const float floor = floor_of(part);
    const float rows = std::max(d_sums[part].rows, 1.0F);
    const float peak = *std::max_element(of(part) + from, of(part) + to + 1);
    const float level = std::max(floor * (1 + 4 / std::sqrt(rows) + 6 / rows), weakest * peak);
    const std::span powers = std::span(d_work).subspan(from, to + 1 - from);
    for (int i = from; i <= to; ++i)
        d_work[i] =
            of(part)[i] > level && !(is_steady && is_joint_alias(i)) ? of(part)[i] - floor : 0;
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
