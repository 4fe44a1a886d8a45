// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/find/known_pairs.h"

#include "dsp/elementwise.h"

#include <cmath>
#include <map>
#include <numeric>

namespace gr::fastfade {
namespace {

/// An impulse, and the skirts of a tone, give the same product on every pair. Weights that add up
/// to nothing are blind to both. Known cells that are mostly alike have nothing else to go by.
void remove_mean(std::vector<cf32>& weights)
{
    constexpr float mostly_alike = 0.7F;
    constexpr size_t enough_to_spare_one = 8;
    const cf32 mean =
        std::reduce(weights.begin(), weights.end()) / static_cast<float>(weights.size());
    if (weights.size() >= enough_to_spare_one && std::abs(mean) < mostly_alike)
        for (cf32& weight : weights)
            weight -= mean;
}

/// \param reach 1 for neighbours alone, and 2 for those with a known cell between them too
PairSet pairs_in_row(const FramePlan& plan, int row, int kind, int spacing, size_t reach = 1)
{
    PairSet set;
    set.kind = kind;
    const std::span<const int> columns = plan.known_columns(row);
    const cf32* const known = plan.layout(row).known();
    for (size_t i = 0; i + 1 < columns.size(); ++i) {
        const int upper = columns[i] + spacing;
        if (columns[i + 1] == upper || columns[std::min(i + reach, columns.size() - 1)] == upper) {
            const cf32 product = known[columns[i]] * std::conj(known[upper]);
            set.columns.push_back(columns[i]);
            set.weights.push_back(product / std::abs(product));
        }
    }
    return set;
}

/// The same for sets that differ only by rounding.
std::vector<int> fingerprint(const PairSet& set)
{
    std::vector<int> key = set.columns;
    key.push_back(set.kind);
    for (const cf32 weight : set.weights)
        key.push_back(static_cast<int>(std::lrint(100 * weight.real()) * 256 +
                                       std::lrint(100 * weight.imag())));
    return key;
}

template <typename Share>
double total_size(std::span<const PairSet> sets, Share share)
{
    double total = 0;
    for (const PairSet& set : sets)
        total += set.size() * static_cast<double>(share(set));
    return total;
}

} // namespace

float PairSet::size() const
{
    return elementwise().energy(weights.data(), static_cast<int>(weights.size()));
}

PairSet PairSet::thinned(int count, int centre, int reach) const
{
    std::vector<int> places(columns.size());
    std::iota(places.begin(), places.end(), 0);
    const auto is_far = [&](int place) { return std::abs(columns[place] - centre) > reach; };
    if (!std::ranges::all_of(places, is_far))
        std::erase_if(places, is_far);
    PairSet thin{kind, {}, {}, rows, marks_frame};
    for (const int place : evenly_chosen(places, count)) {
        thin.columns.push_back(columns[place]);
        thin.weights.push_back(weights[place]);
    }
    remove_mean(thin.weights);
    return thin;
}

void PairSums::add(int kind, cf32 sum, float size)
{
    d_sums[kind] += sum;
    d_sizes[kind] += size;
}

PairSums& PairSums::operator+=(const PairSums& other)
{
    for (int kind = 0; kind < most_kinds; ++kind)
        add(kind, other.d_sums[kind], other.d_sizes[kind]);
    return *this;
}

double PairSums::size() const
{
    return std::reduce(d_sizes.begin(), d_sizes.end());
}

double PairSums::evidence() const
{
    constexpr double most_coherent = 0.99; // so that a few pairs never prove anything
    double sum = 0;
    int terms = 0;
    for (int kind = 0; kind < most_kinds; ++kind) {
        if (d_sizes[kind] > 0) {
            // The large-deviation rate of a mean of random phasors, exact at both of its ends.
            const double square =
                std::min<double>(std::norm(d_sums[kind] / d_sizes[kind]), most_coherent);
            sum += d_sizes[kind] * (square - std::log1p(-square)) / 2;
            ++terms;
        }
    }
    return evidence_of_sum(sum, terms);
}

double evidence_of_sum(double sum, int terms)
{
    const double more = terms - 1;
    if (more <= 0)
        return sum;
    return sum > more ? sum - more - more * std::log(sum / more) : 0;
}

KnownPairs::KnownPairs(const FramePlan& plan) : d_sets_of_rows(plan.rows())
{
    choose_spacings(plan);
    add_double_spacing(plan);
    collect_sets(plan);
    find_marks();
    d_marking_weight = count() / std::max(marking_count(), 1.0) - 1;
}

/// Each spacing has a phase of its own, which noise can fit too: take those that add enough.
void KnownPairs::choose_spacings(const FramePlan& plan)
{
    constexpr double least_share = 0.05;
    constexpr double enough_alone = 16;
    const auto worth = [&](int spacing) {
        const double turn = static_cast<double>(spacing) * plan.usual_cp_len() / plan.fft_len();
        return 1 / (1 + turn * turn);
    };
    std::map<int, double> values;
    for (int row = 0; row < plan.rows(); ++row) {
        const std::span<const int> columns = plan.known_columns(row);
        for (size_t i = 1; i < columns.size(); ++i)
            values[columns[i] - columns[i - 1]] += worth(columns[i] - columns[i - 1]);
    }
    double taken = 0;
    while (!values.empty() && d_spacings.size() < PairSums::most_kinds) {
        const auto best =
            std::ranges::max_element(values, {}, [](auto& each) { return each.second; });
        const double least = best->first < (d_spacings.empty() ? 0 : d_spacings.front())
                                 ? std::min(enough_alone, least_share * taken)
                                 : least_share * taken;
        if (best->second >= least) {
            taken += best->second;
            d_spacings.push_back(best->first);
            d_worths.push_back(worth(best->first));
        }
        values.erase(best);
    }
}

/// An echo that turns a pair by half a cycle cancels the first path's part in its product. At twice
/// the spacing the two add up. Pairs that are too close for that make this needless, and where
/// pairs are few, those that share cells would prove the same thing twice.
void KnownPairs::add_double_spacing(const FramePlan& plan)
{
    constexpr size_t enough_pairs = 64;
    const auto can_cancel = [&](int spacing) {
        return 2 * spacing * plan.usual_cp_len() > plan.fft_len();
    };
    size_t close = 0;
    size_t first = 0;
    for (const int spacing : d_spacings) {
        for (int row = 0; row < plan.rows(); ++row) {
            const size_t count = pairs_in_row(plan, row, 0, spacing).columns.size();
            close += can_cancel(spacing) ? 0 : count;
            first += spacing == d_spacings.front() ? count : 0;
        }
    }
    if (close >= enough_pairs || first < enough_pairs || !can_cancel(d_spacings.front()))
        return;
    d_double_spacing = 2 * d_spacings.front();
    const size_t kind =
        std::min<size_t>(std::ranges::find(d_spacings, d_double_spacing) - d_spacings.begin(),
                         PairSums::most_kinds - 1);
    d_spacings.resize(std::max(d_spacings.size(), kind + 1));
    d_worths.resize(d_spacings.size());
    d_spacings[kind] = d_double_spacing;
    d_worths[kind] = d_worths.front();
}

void KnownPairs::collect_sets(const FramePlan& plan)
{
    std::map<std::vector<int>, int> places;
    for (int row = 0; row < plan.rows(); ++row) {
        for (int kind = 0; kind < std::ssize(d_spacings); ++kind) {
            PairSet set = pairs_in_row(plan, row, kind, d_spacings[kind],
                                       d_spacings[kind] == d_double_spacing ? 2 : 1);
            if (set.columns.empty())
                continue;
            const auto [found, is_new] = places.try_emplace(fingerprint(set), d_sets.size());
            if (is_new) {
                remove_mean(set.weights);
                d_sets.push_back(std::move(set));
            }
            d_sets[found->second].rows.push_back(row);
            d_sets_of_rows[row].push_back(found->second);
        }
    }
}

/// Pilots that come again every few rows fit a frame that is placed those rows off. The rarest
/// sets do not, as far as they have enough pairs to tell.
void KnownPairs::find_marks()
{
    constexpr double enough_to_tell = 12;
    for (size_t most_rows = 1; most_rows < 2 * d_sets_of_rows.size(); most_rows *= 2) {
        for (PairSet& set : d_sets)
            set.marks_frame = set.rows.size() <= most_rows;
        if (marking_count() >= enough_to_tell)
            return;
    }
}

int KnownPairs::period() const
{
    const std::span rows(d_sets_of_rows);
    size_t period = 1;
    while (rows.size() % period != 0 ||
           !std::ranges::equal(rows.subspan(period), rows.first(rows.size() - period)))
        ++period;
    return static_cast<int>(period);
}

double KnownPairs::count() const
{
    return total_size(d_sets, [](const PairSet& set) { return set.rows.size(); });
}

double KnownPairs::marking_count() const
{
    return total_size(d_sets,
                      [](const PairSet& set) { return set.marks_frame ? set.rows.size() : 0; });
}

double KnownPairs::marking_bonus(double evidence) const
{
    constexpr double by_chance = 8; // the most that noise gives among some thousand placements
    return d_marking_weight * std::max(evidence - by_chance, 0.0);
}

double KnownPairs::distinct_count() const
{
    return total_size(d_sets, [](const PairSet& /*set*/) { return 1; });
}

} // namespace gr::fastfade
