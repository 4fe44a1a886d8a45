// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/cells/delay_profile.h"

#include "dsp/elementwise.h"
#include "sync/cells/estimate.h"
#include "sync/cells/known_pairs.h"

#include <cmath>
#include <map>

namespace gr::fastfade {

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

DelayProfile::DelayProfile(const FramePlan& plan)
    : d_plan(&plan), d_reach(plan.symbol_len() / 2), d_spacing(sharpest_spacing(plan)),
      d_known(size()), d_sharp(size()), d_prefix(size()), d_work(size())
{
}

bool DelayProfile::is_sharp(int row) const
{
    const int spacing = d_plan->known_spacing(row);
    return spacing > 0 && 2 * spacing <= 3 * d_spacing;
}

void DelayProfile::clear()
{
    for (auto* profile : {&d_known, &d_sharp, &d_prefix})
        std::ranges::fill(*profile, 0.0F);
    d_known_rows = d_sharp_rows = d_prefix_rows = 0;
}

void DelayProfile::add_taps(const cf32* taps, int row)
{
    elementwise().add_power(taps, 1, d_known.data(), size());
    ++d_known_rows;
    if (is_sharp(row)) {
        elementwise().add_power(taps, 1, d_sharp.data(), size());
        ++d_sharp_rows;
    }
}

void DelayProfile::add_prefix(const cf32* correlation, float gain)
{
    elementwise().add_power(correlation, gain, d_prefix.data(), size());
    ++d_prefix_rows;
}

void DelayProfile::blend(float keep, const DelayProfile& other)
{
    for (const auto profile :
         {&DelayProfile::d_known, &DelayProfile::d_sharp, &DelayProfile::d_prefix}) {
        float* const own = (this->*profile).data();
        elementwise().add_multiple((other.*profile).data(), own, keep, own, size());
    }
    for (const auto rows :
         {&DelayProfile::d_known_rows, &DelayProfile::d_sharp_rows, &DelayProfile::d_prefix_rows})
        this->*rows = keep * this->*rows + other.*rows;
}

void DelayProfile::move(int samples)
{
    for (auto* profile : {&d_known, &d_sharp, &d_prefix}) {
        const float floor = floor_of(*profile);
        d_work = *profile;
        for (int i = 0; i < size(); ++i)
            (*profile)[i] = i + samples >= 0 && i + samples < size() ? d_work[i + samples] : floor;
    }
}

/// The median, of enough of its values.
float DelayProfile::floor_of(const std::vector<float>& profile) const
{
    constexpr int enough = 63;
    const int count = std::min(enough, size());
    std::array<float, enough> some{};
    for (int i = 0; i < count; ++i)
        some[i] = profile[i * (size() - 1) / (count - 1)];
    std::nth_element(some.begin(), some.begin() + count / 2, some.begin() + count);
    return some[count / 2];
}

Paths DelayProfile::paths() const
{
    Paths paths;
    find_anchor(paths);
    keep_visible(paths);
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
        const float* const tap = &d_known[i];
        const float score = tap[-1] + tap[0] + tap[1] + (tap[-2] + tap[2]) / 2 + d_prefix[i];
        if (score > most) {
            most = score;
            best = i;
        }
    }
    const auto top = std::max_element(&d_known[best - 2], &d_known[best + 2] + 1);
    best = static_cast<int>(top - d_known.data());
    paths.anchor = best - d_reach;
    paths.contrast = most > 0 ? *top / std::max(floor_of(d_known), 1e-6F * *top) : 0;
    paths.prefix_evidence = evidence_of_sum(d_prefix[best], static_cast<int>(d_prefix_rows) + 1);
}

/// Leaves in d_work the power of the paths that stand out, and are no aliases.
void DelayProfile::keep_visible(Paths& paths) const
{
    constexpr float weakest = 0.02F; // of the strongest: just above a tapered band's sidelobes
    constexpr float strong = 0.3F;
    constexpr double early_share = 0.4; // of the alias period: echoes are more often late
    const double prefix = std::max(d_plan->usual_cp_len(), 2);
    const int anchor = paths.anchor + d_reach;
    const int from =
        std::max(0, anchor - static_cast<int>(std::min(prefix, early_share * alias_period())));
    const int to = std::min(
        size() - 1,
        anchor + static_cast<int>(std::min(prefix, (1 - early_share) * alias_period() - 1)));
    const float floor = floor_of(d_sharp);
    const float peak = *std::max_element(&d_sharp[from], &d_sharp[std::max(to, anchor)] + 1);
    // A sum of n exponentials passes this once in some thousand taps.
    const float rows = std::max(d_sharp_rows, 1.0F);
    const float level = std::max(floor * (1 + 4 / std::sqrt(rows) + 6 / rows), weakest * peak);

    std::ranges::fill(d_work, 0.0F);
    for (int i = from; i <= to; ++i)
        d_work[i] = d_sharp[i] > level ? d_sharp[i] - floor : 0;
    if (peak <= level || to < anchor)
        d_work[anchor] = 1;
    const auto first_above = [&](float least, int i, int step) {
        while (d_work[i] <= least)
            i += step;
        return i;
    };
    paths.first = first_above(0, from, 1) - d_reach;
    paths.last = first_above(0, std::max(to, anchor), -1) - d_reach;
    int top = first_above(strong * std::ranges::max(d_work), from, 1);
    while (top < to && d_work[top + 1] > d_work[top])
        ++top;
    paths.first_strong = top - d_reach;
}

/// A path that lies d samples outside the prefix leaks 2 d / fft_len of its power.
void DelayProfile::place_window(Paths& paths) const
{
    const int cp_len = d_plan->usual_cp_len();
    const float* const power = &d_work[d_reach];
    const auto leak = [&](int start) {
        double sum = 0;
        for (int delay = paths.first; delay <= paths.last; ++delay)
            sum += power[delay] *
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
    const double total = elementwise().sum(d_work.data(), size());
    paths.gain = 2 * (leak(0) - leak(paths.best_start)) / (total * d_plan->fft_len());
}

double DelayProfile::delay_after(const DelayProfile& earlier, int most) const
{
    most = std::min({most, d_reach / 2, std::max(1, static_cast<int>(alias_period() / 2) - 1)});
    const float floor = earlier.floor_of(earlier.d_known);
    for (int i = 0; i < size(); ++i)
        d_work[i] = std::max(0.0F, earlier.d_known[i] - floor);
    const auto match = [&](int shift) {
        return std::sqrt(elementwise().inner(&d_work[most + 1], &d_known[most + 1 + shift],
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
