// SPDX-License-Identifier: GPL-3.0-or-later
// What is read from a delay profile: its paths, and where the prefix should lie.
#include "dsp/elementwise.h"
#include "dsp/statistics.h"
#include "grid/delay_profile.h"

#include <map>
#include <numeric>
#include <optional>

namespace gr::fastfade {
namespace {

/// Of delays that look alike, a far one has to be this much stronger than a near one.
constexpr double nearness = 0.2;
/// Jakes' correlation never falls below -0.41, so a tap that is steadier than this is no alias.
constexpr float surely_steady = 0.5F;
/// Beyond so many rows, the ripple of a profile's floor is no longer that of noise.
constexpr float most_rows = 16;

} // namespace

double Paths::leak(double start, int cp_len) const
{
    double sum = 0;
    for (size_t i = 0; i < delays.size(); ++i)
        sum += powers[i] * std::max({start - delays[i], delays[i] - start - cp_len, 0.0});
    return sum;
}

double Paths::best_start(int cp_len, double most_lead) const
{
    // Paths that are too weak to see are more likely late than early.
    if (const double spare = cp_len - (delays.back() - delays.front()); spare >= 0)
        return delays.front() - std::min(spare / 3, most_lead);

    // The leak is convex: the prefix moves on for as long as more power is late than early.
    size_t early_end = 0;
    auto late_begin = static_cast<size_t>(
        std::ranges::upper_bound(delays, delays.front() + cp_len) - delays.begin());
    double excess = std::reduce(powers.begin() + static_cast<ptrdiff_t>(late_begin), powers.end());
    double start = delays.front();
    while (excess > 0 && late_begin < delays.size()) {
        const bool next_is_early = delays[early_end] < delays[late_begin] - cp_len;
        start = next_is_early ? delays[early_end] : delays[late_begin] - cp_len;
        excess -= powers[next_is_early ? early_end++ : late_begin++];
    }
    return start;
}

void Paths::shift(double samples)
{
    for (double& delay : delays)
        delay += samples;
    strongest += samples;
    first_strong += samples;
}

/// The bins from one minimum of a profile to the next.
struct DelayMeter::Hill {
    long begin;
    long end;
    double power = 0; ///< above the floor
    double steady = 0;
    double agreement = 0;
    double clear_share = 0; ///< of its power, that is clearly no alias's
    double surplus = 0;     ///< of the evidence for that, over what is needed
    double rank = 0;
};

/// A sum over a path's own bins does not depend on where it lies between two.
float DelayMeter::around(const std::vector<float>& values, long index) const
{
    float sum = 0;
    for (long bin = index - d_lobe; bin <= index + d_lobe; ++bin)
        sum += values[bin_of(bin)];
    return sum;
}

double DelayMeter::delay_at(const DelayProfile& profile, long bin) const
{
    const auto height = [&](long each) { return std::sqrt(profile.power[bin_of(each)]); };
    return (static_cast<double>(bin) +
            parabola_top(height(bin - 1), height(bin), height(bin + 1))) *
           d_bin_len;
}

/// An alias has little, where there are many known cells off the comb.
float DelayMeter::support(const DelayProfile& profile, long index) const
{
    constexpr double even_cells = 8; // whose agreement is worth as much as the power
    const auto weight = static_cast<float>(d_other_cells / even_cells);
    return around(profile.power, index) + weight * around(profile.agreement, index);
}

long DelayMeter::best_supported(const DelayProfile& profile) const
{
    long best = 0;
    for (long bin = 1; bin < d_bins; ++bin)
        if (profile.power[bin] + profile.agreement[bin] >
            profile.power[best] + profile.agreement[best])
            best = bin;
    return best;
}

std::pair<double, double> DelayMeter::peak(const DelayProfile& profile, double centre) const
{
    if (profile.rows == 0)
        return {centre, 0};
    const long top = best_supported(profile);
    return {centre + std::remainder(delay_at(profile, top) - centre, period()),
            around(profile.power, top) / (elementwise().sum(profile.power.data(), d_bins) + 1e-30)};
}

double DelayMeter::contrast(const DelayProfile& profile) const
{
    constexpr float most = 1e6F;
    const float highest = profile.rows > 0 ? std::ranges::max(profile.power) : 0;
    return highest > 0 ? highest / std::max(floor_of(profile), highest / most) : 0;
}

double DelayMeter::noise_share(const DelayProfile& profile) const
{
    // The taper's sidelobes hide less. Those of a hole in the pattern fade with the channel there.
    const double least = std::max(1e-4, d_response_floor / 4);
    const double sum = profile.rows > 0 ? elementwise().sum(profile.power.data(), d_bins) : 0;
    if (!(sum > 0))
        return 1;
    // All the bins that noise may explain tell it more closely than a quantile does.
    constexpr double deviations = 3;
    const double most =
        floor_of(profile) * power_quantile(std::clamp(profile.rows, 1.0F, most_rows), deviations);
    double noise = 0;
    int count = 0;
    for (const float power : profile.power) {
        noise += power <= most ? power : 0;
        count += power <= most ? 1 : 0;
    }
    const double share = noise / std::max(count, 1) / sum * d_bins;
    const double on_known =
        std::clamp((share - d_response_floor) / (1 - d_response_floor), least, 1.0);
    return d_boost * on_known / (d_boost * on_known + 1 - on_known);
}

double DelayMeter::share_at(const DelayProfile& profile, const Paths& paths) const
{
    float highest = 0;
    for (const double delay : paths.delays)
        highest = std::max(highest, support(profile, std::lrint(delay / d_bin_len)));
    const long top = best_supported(profile);
    return highest / (support(profile, top) + 1e-30);
}

long DelayMeter::find_strongest(const DelayProfile& profile, double centre, bool is_coherent) const
{
    constexpr float contender = 0.5F; // of the highest bin, which may be better placed
    const float least = contender * std::ranges::max(profile.power);
    const long first = std::lrint(centre / d_bin_len) - d_bins / 2;
    long best = first + d_bins / 2;
    double most = 0;
    for (long bin = first; bin < first + d_bins; ++bin) {
        const float here = profile.power[bin_of(bin)];
        if (here < least || here < profile.power[bin_of(bin - 1)] ||
            here < profile.power[bin_of(bin + 1)])
            continue;
        const float power = around(profile.power, bin) / profile.rows;
        const double away = std::abs(static_cast<double>(bin) * d_bin_len - centre);
        double score = power * (1 - nearness * std::min(away / d_alias_period, 1.0)) -
                       1e-2 * power * away / period(); // which settles a tie
        score += around(profile.agreement, bin) / profile.rows;
        if (is_coherent && profile.pairs > 0)
            score += std::max(0.0F, (1 - surely_steady) * power -
                                        around(profile.change, bin) / profile.pairs);
        if (score > most) {
            most = score;
            best = bin;
        }
    }
    return best;
}

/// The distance to the first alias that is too much like its path to be told from it.
double DelayMeter::resolved_span(std::span<const float> response) const
{
    constexpr float alike = 0.8F;
    constexpr double longest_channel = 3; // in prefixes: half as much again, on either side
    const double most = std::min(period(), longest_channel * d_cp_len + 8 * d_resolution);
    const auto lobe_sum = [&](long middle) {
        float sum = 0;
        for (long bin = middle - d_lobe; bin <= middle + d_lobe; ++bin)
            sum += response[bin_of(bin)];
        return sum;
    };
    for (int alias = 1; alias * d_alias_period < most; ++alias)
        if (lobe_sum(std::lrint(alias * d_alias_period / d_bin_len)) > alike * lobe_sum(0))
            return alias * d_alias_period;
    return most;
}

std::vector<DelayMeter::Hill> DelayMeter::find_hills(const DelayProfile& profile, long first,
                                                     long end, float least, float floor) const
{
    const auto power = [&](long bin) { return profile.power[bin_of(bin)]; };
    std::vector<Hill> hills;
    for (long bin = first; bin < end;) {
        if (!(power(bin) > least)) {
            ++bin;
            continue;
        }
        Hill hill{bin, bin + 1};
        while (hill.end < end && power(hill.end) >= power(hill.end - 1))
            ++hill.end;
        while (hill.end < end && power(hill.end) > least && power(hill.end) < power(hill.end - 1))
            ++hill.end;
        for (; bin < hill.end; ++bin) {
            hill.power += power(bin) - floor;
            hill.steady += profile.steady(bin_of(bin));
            hill.agreement += profile.agreement[bin_of(bin)];
        }
        hills.push_back(hill);
    }
    return hills;
}

Paths DelayMeter::paths(const DelayProfile& profile, double centre, double expected,
                        bool is_coherent) const
{
    constexpr float weakest = 1e-3F;       // of the strongest: it disturbs nothing below 256-QAM
    constexpr double deviations = 4.3;     // which noise passes in one bin of 100,000
    constexpr double margin = 1.4;         // the sidelobes of several paths may add in phase
    constexpr double least_evidence = 0.4; // an alias has less, if its path turns 25 degrees a row
    constexpr double far_odds = 0.25;      // of a path that is one alias later than another
    constexpr double early = 1.5;          // an early one counts as so many times as far
    constexpr float alias_power = 0.5F;    // above any sidelobe's
    constexpr double strong = 0.3;         // of the strongest

    Paths paths{.delays = {centre}, .powers = {1}, .strongest = centre, .first_strong = centre};
    if (profile.rows == 0 || !(std::ranges::max(profile.power) > 0))
        return paths;
    // Two paths with opposite shifts can make an alias the steadier. One that lies far outside the
    // prefix has been ruled out by better evidence.
    const bool goes_by_steadiness = is_coherent && d_alias_period < 2 * d_cp_len;
    const long top = find_strongest(profile, expected, goes_by_steadiness);
    const float highest = profile.power[bin_of(top)];
    const float floor = floor_of(profile);
    paths.strongest = paths.first_strong = paths.delays[0] = delay_at(profile, top);
    paths.contrast = contrast(profile);
    paths.noise_share = noise_share(profile);

    // The filter that is matched to a gain with this correlation from one row to the next.
    const float correlation =
        std::clamp(profile.steady(bin_of(top)) / std::max(highest - floor, floor), 0.0F,
                   goes_by_steadiness ? 1.0F : 0.0F);
    std::vector<float> response(d_bins);
    for (int bin = 0; bin < d_bins; ++bin)
        response[bin] = d_response.power[bin] + 2 * squared(correlation) * d_response.steady(bin) +
                        d_response.agreement[bin];

    const double span = resolved_span(response);
    const double middle = std::clamp(centre, paths.strongest - span / 2 + 2 * d_resolution,
                                     std::max(paths.strongest + span / 2 - 2 * d_resolution,
                                              paths.strongest - span / 2 + 2 * d_resolution));
    const auto least = static_cast<float>(
        floor * power_quantile(std::clamp(profile.rows, 1.0F, most_rows), deviations));
    const long first = std::lrint((middle - span / 2) / d_bin_len);
    std::vector<Hill> hills = find_hills(profile, first, first + std::lrint(span / d_bin_len),
                                         std::max(least, weakest * highest), floor);

    // The other cells' sidelobes are those of all the paths, so weak ones go by their steadiness.
    const double all = elementwise().sum(profile.power.data(), d_bins) * d_alias_period / period();
    const double with_others = d_response.agreement[0]; // the share of the rows that have any
    for (Hill& hill : hills) {
        const double share = hill.power / all;
        const double trust = std::min(2.0, share * d_other_cells + 1 - correlation);
        const double doubt =
            0.6 * trust * with_others / std::sqrt(share * std::max(d_other_cells, 1.0));
        const double evidence = (correlation * hill.steady + trust * hill.agreement) / hill.power;
        const double fullest = squared(correlation) + trust * with_others;
        hill.surplus = evidence - doubt - std::max(least_evidence, fullest / 5);
        if (hill.surplus > 0)
            hill.clear_share = std::min(evidence / fullest, 1.0);
        const double away = static_cast<double>(hill.begin - top) * d_bin_len / d_alias_period;
        const double odds = hill.clear_share > 0
                                ? 1 + hill.clear_share
                                : std::pow(far_odds, std::max(away, -early * away));
        const bool has_top = hill.begin <= top && top < hill.end;
        hill.rank = has_top ? std::numeric_limits<double>::infinity() : hill.power * odds;
    }
    std::ranges::sort(hills, std::greater(), &Hill::rank);

    const float own_sum = around(d_response.power, 0);
    std::map<long, double> shares; // by bin, of its power
    for (const Hill& hill : hills) {
        double explained = 0;
        for (const auto& [path, share] : shares) {
            float sum = 0;
            for (long bin = hill.begin; bin < hill.end; ++bin)
                sum += std::abs(bin - path) > d_lobe ? d_response.power[bin_of(bin - path)] : 0;
            explained += share * sum * (profile.power[bin_of(path)] - floor) / own_sum;
        }
        const auto width = static_cast<double>(hill.end - hill.begin);
        const bool is_new =
            shares.empty() ||
            hill.power > margin * explained + (least - floor) * std::min(width, 2.0) / 2;
        // Two paths may lie an alias apart. But a comb that moves slowly has steady aliases.
        std::optional<double> steadiest_alias;
        for (const auto& [path, share] : shares)
            if (const long away = (hill.begin + hill.end) / 2 - path;
                std::abs(away) > d_lobe && d_response.power[bin_of(away)] > alias_power)
                steadiest_alias = std::max<double>(steadiest_alias.value_or(0),
                                                   d_response.steady(bin_of(away)) /
                                                       d_response.power[bin_of(away)]);
        const bool is_twin =
            steadiest_alias && hill.surplus > squared(correlation) * *steadiest_alias;
        for (long bin = hill.begin; (is_new || is_twin) && bin < hill.end; ++bin)
            shares[bin] = is_new ? 1 : hill.clear_share;
    }
    if (shares.empty())
        return paths;

    paths.delays.clear();
    paths.powers.clear();
    std::vector<long> bins;
    double total = 0;
    double steady = 0;
    for (const auto& [bin, share] : shares) {
        paths.delays.push_back(static_cast<double>(bins.emplace_back(bin)) * d_bin_len);
        total += paths.powers.emplace_back(share * (profile.power[bin_of(bin)] - floor));
        steady += profile.steady(bin_of(bin));
    }
    paths.correlation = is_coherent ? std::clamp(steady / total, -1.0, 1.0) : 0;
    const double least_strong = strong * std::ranges::max(paths.powers);
    auto first_strong =
        std::ranges::find_if(paths.powers, [&](double p) { return p >= least_strong; });
    first_strong = std::adjacent_find(first_strong, paths.powers.end() - 1, std::greater_equal());
    paths.first_strong = delay_at(profile, bins[first_strong - paths.powers.begin()]);
    for (double& power : paths.powers)
        power /= total;
    return paths;
}

} // namespace gr::fastfade
