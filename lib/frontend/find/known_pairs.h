// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/frame_plan.h"

#include <array>

namespace gr::fastfade {

/// Pairs of neighbouring known cells, all equally far apart, as one or more rows have them.
///
/// The channel is nearly the same on both cells of a pair, however fast it fades. So the product
/// of one with the conjugate of the other is known up to a phase that the delay sets, and that all
/// pairs of one spacing share. Only the cells' phases are used: neither a spur nor a change of
/// level outweighs the rest, and noise gives a sum of random unit phasors at any power.
struct PairSet {
    int kind = 0;              ///< which of KnownPairs::spacings()
    std::vector<int> columns;  ///< of the lower cell of each pair
    std::vector<cf32> weights; ///< turn each product to the common phase
    std::vector<int> rows;
    bool marks_frame = false; ///< whether no other set is in far fewer rows

    /// The variance of the weighted sum in noise, which is also its value on a clean signal.
    float size() const;
    /// With at most `count` pairs, from those within `reach` columns of `centre` if there are any.
    PairSet thinned(int count, int centre, int reach) const;
};

/// Sums of weighted products, one for each spacing.
class PairSums
{
public:
    static constexpr int most_kinds = 6;

    void add(int kind, cf32 sum, float size);
    PairSums& operator+=(const PairSums& other);

    /// How unlikely noise is to give such sums: minus the logarithm of a bound on the chance.
    double evidence() const;
    double size() const;

private:
    std::array<cf32, most_kinds> d_sums{};
    std::array<float, most_kinds> d_sizes{};
};

/// Minus the logarithm of the chance that `terms` unit exponentials add up to `sum`, by Chernoff.
double evidence_of_sum(double sum, int terms);

/// The pairs of a frame.
class KnownPairs
{
public:
    explicit KnownPairs(const FramePlan& plan);

    std::span<const int> spacings() const { return d_spacings; }
    std::span<const PairSet> sets() const { return d_sets; }
    /// The sets that a row has, as places in sets().
    std::span<const int> sets_of(int row) const { return d_sets_of_rows[row]; }
    /// After how many rows they come again: a divisor of the frame's.
    int period() const;
    /// How much of a pair's product is left in a channel with paths all over the prefix.
    double worth(int kind) const { return d_worths[kind]; }
    /// The pairs in a frame: all of them, those that mark it, and those of unlike sets.
    double count() const;
    double marking_count() const;
    double distinct_count() const;
    /// What the marks' evidence adds to a placement's claim against one that is some rows off.
    /// Only they tell the two apart, so they count for as much as all the other pairs.
    double marking_bonus(double evidence) const;

private:
    void choose_spacings(const FramePlan& plan);
    void add_double_spacing(const FramePlan& plan);
    void collect_sets(const FramePlan& plan);
    void find_marks();

    std::vector<int> d_spacings;
    std::vector<double> d_worths;
    int d_double_spacing = 0; ///< whose pairs have a known cell between them, or 0
    double d_marking_weight = 0;
    std::vector<PairSet> d_sets;
    std::vector<std::vector<int>> d_sets_of_rows;
};

/// Scales each value to magnitude 1, and leaves zeros. It takes padded(count) of them.
void keep_phases(cf32* values, int count);

/// sums[s] = the sum over i of weights[i] products[starts[i] + s], for padded(shifts) values of s.
void correlate_pairs(std::span<const int> starts, const cf32* weights, const cf32* products,
                     int shifts, cf32* sums);

} // namespace gr::fastfade
