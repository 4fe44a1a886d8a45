// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "frontend/antenna_streams.h"
#include "frontend/find/known_pairs.h"

namespace gr::fastfade {

/// A place where a frame may start.
struct ScanPeak {
    int64_t start = 0; ///< to about a quarter of a symbol
    double offset = 0; ///< in carriers
    float score = 0;   ///< about 1 for each spacing, in noise
    double clock_offset = 0;
    double clock_error = 0; ///< its standard deviation
};

/// Of those errors: how far the true clock offset may be from a peak's.
constexpr double most_clock_deviations = 5;

/// The clock offsets that a search has to try, so that one of them is close enough to any.
std::vector<double> clock_offsets_to_try(const FramePlan& plan, const KnownPairs& pairs);

/// Tries every start and every carrier offset on some of a frame's known pairs.
///
/// It transforms windows that overlap by half, with no regard to symbols, on a grid of half
/// carriers. Each set of pairs is correlated once with each window, and the result goes to every
/// start that would put one of the set's rows there.
class PairScanner
{
public:
    PairScanner(const FramePlan& plan, const KnownPairs& pairs, const AntennaStreams& streams,
                double clock_offset, double clock_error);

    /// The frames that are taken together: 1, but for a continuous signal with few pairs in each.
    int frames() const { return d_frames; }
    int hop() const { return d_hop; }
    /// The start that step() tries next.
    int64_t position() const { return d_start * d_hop; }
    /// Goes on from `position`. The stream counts as zeros before `earliest`.
    void seek(int64_t position, int64_t earliest);
    /// Tries one start, and appends its peaks. The streams must reach the end of its frames.
    void step(std::vector<ScanPeak>& peaks);

private:
    /// A row that has a set.
    struct Use {
        int hops;  ///< from the start to the window that suits the row best
        cf32 turn; ///< undoes the delay that is left
    };
    struct Template {
        int kind;
        int group; ///< its kind, or for a set that marks the frame, that many after the last kind
        std::vector<int> starts; ///< of each pair's products, at the lowest offset
        std::vector<cf32> weights;
        float size;
        std::vector<Use> uses;
    };

    std::vector<PairSet> choose_sets() const;
    void add_template(const PairSet& set, std::span<const char> is_scanned);
    void take_window(int64_t window);
    bool add_products(const SampleHistory& history, int64_t first);
    void take_scores();
    void find_peaks(std::vector<ScanPeak>& peaks);
    int slot(int64_t start, int group) const;

    const FramePlan& d_plan;
    const KnownPairs& d_pairs;
    const AntennaStreams& d_streams;
    double d_clock_offset;
    double d_clock_error;
    int d_stretch; ///< half carriers by which that moves the outermost one
    int d_kinds;
    int d_hop;
    int d_reach;  ///< half carriers to each side
    int d_shifts; ///< and in all
    int d_frames = 1;
    int d_span = 0; ///< the most hops of any use
    int d_bins;     ///< that any pair may fall on
    float d_threshold = 0;
    std::vector<Template> d_templates;

    int64_t d_start = 0;  ///< in hops
    int64_t d_window = 0; ///< the next one, in hops
    Plane<cf32> d_sums;   ///< a ring of starts, with a row of offsets for each group
    std::vector<float> d_sizes;

    Fft d_fft;
    AlignedVector<cf32> d_mixer;
    AlignedVector<cf32> d_padded;
    AlignedVector<cf32> d_samples;
    AlignedVector<cf32> d_spectrum;
    AlignedVector<cf32> d_work;
    Plane<cf32> d_products;
    AlignedVector<float> d_scores;
    AlignedVector<float> d_marks; ///< their part of the scores
};

} // namespace gr::fastfade
