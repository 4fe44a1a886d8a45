// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/cells/frame_plan.h"

namespace gr::fastfade {

/// The paths that a profile shows. Delays are in samples from the placement that it was taken at.
struct Paths {
    int anchor = 0;             ///< the delay of a strong path
    double contrast = 0;        ///< its power over the profile's floor
    double prefix_evidence = 0; ///< that the prefixes repeat at that delay
    double first_strong = 0;
    int first = 0; ///< of all that show
    int last = 0;
    int best_start = 0; ///< the move of the placement that puts them into the prefix
    double gain = 0;    ///< the share of the power that would no longer leak into other symbols
};

/// Power by delay, summed over rows. Noise adds 1 for each row to each of the three.
class DelayProfile
{
public:
    explicit DelayProfile(const FramePlan& plan);

    /// Delays run from -reach() to reach().
    int reach() const { return d_reach; }
    int size() const { return 2 * d_reach + 1; }
    /// Whether a row's known cells are among the closest, which have the fewest aliases.
    bool is_sharp(int row) const;
    /// Delays that are this far apart look alike to the sharp rows.
    double alias_period() const { return static_cast<double>(d_plan->fft_len()) / d_spacing; }

    void clear();
    /// From the correlation with a row's known cells.
    void add_taps(const cf32* taps, int row);
    /// From the correlation of a row's prefix with its end.
    void add_prefix(const cf32* correlation, float gain);
    /// Scales what it has by `keep`, and adds `other`.
    void blend(float keep, const DelayProfile& other);
    /// For a placement that starts `samples` later.
    void move(int samples);
    float known_rows() const { return d_known_rows; }

    Paths paths() const;
    /// By how many samples, of at most `most`, this profile lies later than another.
    double delay_after(const DelayProfile& earlier, int most) const;

private:
    float floor_of(const std::vector<float>& profile) const;
    void find_anchor(Paths& paths) const;
    void keep_visible(Paths& paths) const;
    void place_window(Paths& paths) const;

    const FramePlan* d_plan;
    int d_reach;
    int d_spacing;
    std::vector<float> d_known;
    std::vector<float> d_sharp;
    std::vector<float> d_prefix;
    float d_known_rows = 0;
    float d_sharp_rows = 0;
    float d_prefix_rows = 0;
    mutable std::vector<float> d_work;
};

/// The spacing of the closest known cells that are enough to show the paths.
int sharpest_spacing(const FramePlan& plan);

} // namespace gr::fastfade
