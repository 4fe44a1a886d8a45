// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/cells/sharp_rows.h"

#include <array>

namespace gr::fastfade {

/// The paths that a profile shows. Delays are in samples from the placement that it was taken at.
struct Paths {
    int anchor = 0;             ///< the delay of a strong path
    double contrast = 0;        ///< its power over the profile's floor
    double prefix_evidence = 0; ///< that the prefixes repeat at that delay
    int first_strong = 0;
    int first = 0; ///< of all that show
    int last = 0;
    std::vector<float> powers; ///< from `first` to `last`
    bool is_resolved = false;  ///< whether a cycle of rows told them from their aliases
    int best_start = 0;        ///< the move of the placement that puts them into the prefix
    double gain = 0; ///< the share of the power that would no longer leak into other symbols
};

/// Power by delay, summed over rows. Noise adds 1 for each row.
class DelayProfile
{
public:
    explicit DelayProfile(const FramePlan& plan);

    /// Delays run from -reach() to reach().
    int reach() const { return d_reach; }
    int size() const { return 2 * d_reach + 1; }
    const SharpRows& sharp_rows() const { return d_sharp; }
    /// Delays that are this far apart look alike to the sharp rows.
    double alias_period() const { return static_cast<double>(d_plan->fft_len()) / d_sharp.spacing; }

    void clear();
    /// From the correlation with a row's known cells.
    void add_taps(const cf32* taps, int row);
    /// From those of a cycle of sharp rows: their sum, the first row's, and the next cycle's first.
    void add_cycle(const cf32* sum, const cf32* first, const cf32* again);
    /// From the correlation of a row's prefix with its end.
    void add_prefix(const cf32* correlation, float gain);
    /// Scales what it has by `keep`, and adds `other`.
    void blend(float keep, const DelayProfile& other);
    /// For a placement that starts `samples` later.
    void move(int samples);
    float known_rows() const { return d_sums[known].rows; }

    Paths paths() const;
    /// By how many samples, of at most `most`, this profile lies later than another.
    double delay_after(const DelayProfile& earlier, int most) const;

private:
    enum Part : uint8_t { known, sharp, joint, turn, prefix, parts };
    struct Sums {
        std::vector<float> by_delay;
        float rows = 0;
    };

    void add_power(Part part, const cf32* values, float gain);
    const float* of(Part part) const { return d_sums[part].by_delay.data(); }
    float floor_of(Part part) const;
    float steadiness(int index) const;
    bool is_joint_alias(int index) const;
    void find_anchor(Paths& paths) const;
    void find_visible(Paths& paths) const;
    void place_window(Paths& paths) const;

    const FramePlan* d_plan;
    int d_reach;
    SharpRows d_sharp;
    std::array<Sums, parts> d_sums;
    mutable std::vector<float> d_work;
};

} // namespace gr::fastfade
