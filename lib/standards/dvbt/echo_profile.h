// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "standards/dvbt/format.h"

#include <gnuradio/fastfade/channel_prior.h>

namespace gr::fastfade::dvbt {

/// The mean power at each delay, as the pilots show it: what timing and clock are steered by.
///
/// One symbol's scattered pilots cannot tell delays apart that differ by fft_len / 12. Two things
/// can. A true path changes least from symbol to symbol, which is exact in slow fading. And it
/// agrees with the continual pilots, which holds at any speed but is noisy for weak paths.
class EchoProfile
{
public:
    explicit EchoProfile(Mode mode);

    /// Measures a block of symbols, of which the first has this index. Each antenna's stream
    /// counts by how clearly it shows the pilots.
    void measure(std::span<cf32* const> streams, int symbols, int64_t index);
    /// The share of the block's pilot power that is noise and ICI.
    double noise_share() const { return d_noise_share; }
    /// By which the power of a stream's cells was multiplied.
    double gain(size_t stream) const { return d_gains.at(stream); }
    /// How many of the block's symbols come before a last stretch that has lost the average's
    /// paths.
    int symbols_before_slip() const;

    struct Match {
        double shift;    ///< in samples; positive is later
        double likeness; ///< 1 for the same shape
    };
    /// The block's second half against its first, and the whole of it against the average.
    Match match_halves() const;
    Match match_average() const;

    /// Moves the average towards the block; a `weight` of 1 replaces it.
    void average(float weight);
    /// The average's paths in order of delay and their Doppler spread, with the block's
    /// noise, for unit received power.
    /// \param centre the delay around which they are sought
    ChannelPrior paths(double centre) const;

private:
    struct Sums {
        std::vector<float> power;    ///< over one alias period
        std::vector<float> change;   ///< half the power of the step from the symbol before
        std::vector<cf32> agreement; ///< with the continual pilots

        /// Becomes `keep` times itself, and `gain` times the other.
        void blend(float keep, const Sums& other, float gain);
    };
    struct Block {
        Sums sums;
        std::array<std::vector<float>, 2> halves; ///< of sums.power
        std::vector<float> powers;                ///< of each symbol
        std::vector<float> path_powers;           ///< the same, where the average has paths

        void blend(float keep, const Block& other, float gain);
    };

    struct Peak {
        int begin;
        int end;
        double power;
    };
    struct Path {
        double delay;
        double power;
        double steady; ///< the power that is correlated with the symbol before
    };

    void transform(const cf32* cells, int phase, cf32* scattered);
    void measure_stream(const cf32* cells, int symbols, int64_t index);
    float path_threshold(float floor) const;
    Match match(std::span<const float> earlier, std::span<const float> later) const;
    float steady(int bin, int alias) const;
    double slowness() const;
    void place(const Peak& peak, double centre, double slowness, std::span<const float> excess,
               std::vector<Path>& paths) const;

    Mode d_mode;
    int d_bins;
    int d_period; ///< of the aliases, in bins
    Fft d_fft;
    std::vector<int> d_continual;
    std::vector<float> d_taper; ///< for every third carrier, with its pilot's sign
    Plane<cf32> d_work;
    Block d_stream;
    Block d_block;
    Sums d_average;
    std::vector<float> d_is_path; ///< 1 on and beside the average's paths, else 0
    std::array<double, max_antennas> d_gains{};
    double d_noise_share = 1;
};

} // namespace gr::fastfade::dvbt
