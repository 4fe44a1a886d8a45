// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/grid.h>

#include "dsp/fft.h"

#include <span>
#include <vector>

namespace gr::fastfade {

/// Power by delay, as the known cells of some rows show it: each path with its sidelobes and
/// aliases. A DelayMeter makes and reads it.
struct DelayProfile {
    std::vector<float> power;     ///< summed over `rows`
    std::vector<float> change;    ///< half the power of a row less the one before, over `pairs`
    std::vector<float> agreement; ///< the part that a comb shares with the known cells off it
    float rows = 0;
    float pairs = 0;

    /// The part of a bin's power that a row shares with the one before.
    float steady(int bin) const { return pairs > 0 ? power[bin] - change[bin] * rows / pairs : 0; }
    /// Becomes `keep` times itself, and the other with its powers times `gain`.
    void blend(float keep, const DelayProfile& other, float gain = 1);
    /// Keeps the memory.
    void clear();
};

/// The paths in a profile. Delays are in samples.
struct Paths {
    std::vector<double> delays; ///< rising
    std::vector<double> powers; ///< which add up to 1
    double strongest = 0;       ///< its delay
    double first_strong = 0;    ///< the delay at which a frame is said to start
    double contrast = 0;        ///< the strongest one's power, over the profile's floor
    double noise_share = 1;     ///< of the received power, with the ICI
    double correlation = 0;     ///< of the channel over DelayMeter::lag_rows(), where that shows

    /// A path that lies d samples outside the prefix leaks 2 d / fft_len of its power. This is
    /// the sum of power times d, for a prefix that begins at the delay `start`.
    double leak(double start, int cp_len) const;
    /// Where the prefix should begin, for the least leak.
    /// \param most_lead how far before the first path that may be
    double best_start(int cp_len, double most_lead) const;
    void shift(double samples);
};

/// Finds a channel's paths from any pattern of known cells.
///
/// Pilots that are s carriers apart show each path again every fft_len / s samples. Two things
/// tell it from those aliases: known cells off that comb agree with the path alone; and where the
/// comb moves from row to row, only the path itself is steady, if the fading is slow. A peak is a
/// path where that evidence is clear, or where the pattern's response to likelier paths does not
/// explain its power (Hogbom's CLEAN).
class DelayMeter
{
public:
    /// \param repeats whether the first row follows the last
    DelayMeter(std::span<const SymbolLayout* const> rows, int cp_len, bool repeats);

    /// Those that it looks at, rising: a few with close known cells across the band.
    std::span<const int> rows() const { return d_rows; }
    /// The mean distance of two that are compared.
    double lag_rows() const { return d_lag_rows; }
    /// In samples: what the band resolves, the distance of one row's aliases, and that of the
    /// aliases which all rows have.
    double resolution() const { return d_resolution; }
    double alias_period() const { return d_alias_period; }
    double period() const { return d_bins * d_bin_len; }
    /// Known cells in one of those rows.
    double usual_cells() const { return d_usual_cells; }

    /// The next row does not follow the last.
    void interrupt() { std::ranges::fill(d_last_places, -1); }
    /// Adds a row, if it is one of rows(). Each antenna's must come in order.
    /// \param late samples by which its window was later than the profile's delay 0
    void add(int row, int antenna, const cf32* cells, double late, DelayProfile& profile);
    /// By which to blend() one antenna's profile into a sum. It counts about as its SNR.
    float weight(const DelayProfile& profile) const;

    /// The delay of the highest peak within half a period of `centre`, and its share of the power.
    std::pair<double, double> peak(const DelayProfile& profile, double centre) const;
    /// Those around `centre`. Of peaks that look alike, the strongest is the one nearest to
    /// `expected`, and the others are those nearest to it.
    /// \param is_coherent whether the carrier offset was out, so that steadiness means something
    Paths paths(const DelayProfile& profile, double centre, double expected,
                bool is_coherent) const;
    /// As in Paths, but of the highest peak.
    double contrast(const DelayProfile& profile) const;
    double noise_share(const DelayProfile& profile) const;
    /// The highest power at any of the paths, over the highest anywhere.
    double share_at(const DelayProfile& profile, const Paths& paths) const;
    /// By how many samples, of at most `most`, a profile lies later than another.
    double drift(const DelayProfile& earlier, const DelayProfile& later, double most) const;
    /// Fading moves a profile by up to half of what the band resolves.
    double drift_error() const { return d_resolution / 2; }

private:
    struct Cells {
        std::vector<int> columns;
        std::vector<cf32> weights = {}; ///< undo the known values, and taper the band
    };
    struct Row {
        Cells regular;        ///< its comb, or all its known cells where they form none
        Cells others;         ///< whose sidelobes would hide the noise
        bool follows = false; ///< whether the one before it in d_rows is near enough
    };
    struct Hill;

    void choose_rows(std::span<const SymbolLayout* const> rows, bool repeats);
    static Row split(const std::vector<int>& columns, bool follows);
    void weigh(Row& row, const cf32* known) const;
    void transform(const Cells& known, const cf32* cells, double late, cf32* taps);
    void add_product(const cf32* one, const cf32* other, std::vector<float>& sums);
    void measure_response(std::span<const SymbolLayout* const> rows, bool repeats);
    int bin_of(long index) const { return static_cast<int>(index & (d_bins - 1)); }
    float around(const std::vector<float>& values, long index) const;
    double delay_at(const DelayProfile& profile, long bin) const;
    float support(const DelayProfile& profile, long index) const;
    long best_supported(const DelayProfile& profile) const;
    float floor_of(const DelayProfile& profile) const;
    long find_strongest(const DelayProfile& profile, double centre, bool is_coherent) const;
    double resolved_span(std::span<const float> response) const;
    std::vector<Hill> find_hills(const DelayProfile& profile, long first, long end, float least,
                                 float floor) const;

    int d_fft_len;
    int d_cp_len;
    std::vector<int> d_rows;
    std::vector<Row> d_known;
    int d_first_column = 0;
    int d_stride = 1; ///< of a comb that holds every known cell of those rows
    int d_bins = 0;
    double d_bin_len = 1; ///< in samples
    int d_lobe = 0;       ///< bins to each side of a path that are its own
    double d_lag_rows = 0;
    double d_resolution = 0;
    double d_alias_period = 0;
    double d_usual_cells = 0;
    double d_other_cells = 0;    ///< the most that a row has off its comb
    double d_boost = 1;          ///< of the known cells' power over the others'
    DelayProfile d_response;     ///< to a path at delay 0, of peak 1
    double d_response_floor = 0; ///< as a share of its mean

    Fft d_fft{min_fft_len};
    Plane<cf32> d_work;
    Plane<cf32> d_last_taps; ///< by antenna
    std::array<int, max_antennas> d_last_places{};
};

} // namespace gr::fastfade
