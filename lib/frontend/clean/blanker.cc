// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/clean/blanker.h"

#include "dsp/sample_kernels.h"

#include <limits>

namespace gr::fastfade {
namespace {

/// A level from this many independent samples is good to 14%.
constexpr double level_samples = 50;
/// Right after an impulse, a sample is more likely its tail than not from this share of the crest.
constexpr float tail_share = 0.2F;
constexpr int tail_samples = 2;
/// Where impulses are about, one is likelier than a peak of the signal from this share on.
constexpr float stormy_share = 0.6F;
constexpr int storm_blocks = 256;
/// In the level beside a sample, none counts for more than this many times the level in question.
/// So an impulse may last a third of a block.
constexpr float most_weight = 3;
/// A rise of the level by this from one block to the next is a transmitter that starts.
constexpr float onset_rise = 3;
constexpr int64_t long_ago = std::numeric_limits<int32_t>::min();

/// Short against the fastest fading, unless the waveform can put a symbol's energy into one peak.
int level_block_len(const SignalTraits& traits)
{
    const int least = traits.is_scrambled ? traits.fft_len / 4 : traits.symbol_len;
    return padded(std::max(least, static_cast<int>(level_samples / traits.occupied)));
}

/// Where the cells around them are idle, a symbol of pilots stands out of a block that is longer.
/// But one of the half symbols beside any of its samples is as strong as it is.
int brief_len(const SignalTraits& traits)
{
    return level_block_len(traits) > traits.symbol_len ? padded(traits.symbol_len / 2) : 0;
}

} // namespace

Blanker::Blanker(const SignalTraits& traits)
    : d_crest(traits.crest), d_worst_crest(std::max(traits.crest, traits.worst_crest)),
      d_startup_samples(traits.startup_samples),
      d_period(traits.is_scrambled ? 0 : traits.symbol_len), d_block_len(level_block_len(traits)),
      d_brief_len(brief_len(traits)), d_samples(d_block_len)
{
    restart();
}

void Blanker::restart()
{
    d_samples.clear();
    d_journal.clear();
    d_next = d_startup_end = 0;
    d_level = d_cleared = 0;
    d_last_blanked = d_last_certain = long_ago;
}

std::span<const cf32> Blanker::process(std::span<const cf32> samples, bool ends_stream)
{
    const int64_t begin = d_next;
    d_samples.release(begin);
    d_samples.append(samples);
    const int64_t end = d_samples.end();
    if (ends_stream)
        d_samples.append_zeros(d_block_len);
    for (int64_t block = begin / d_block_len * d_block_len; d_next < end && pass_block(block, end);)
        block += d_block_len;
    return {d_samples.at(begin), d_samples.at(d_next)};
}

/// Moves on to the end of the block that begins at `block`, or to `end`. Returns false where it has
/// to wait before that.
bool Blanker::pass_block(int64_t block, int64_t end)
{
    constexpr float rounding = 0.999F; // the kernel's sums are not those of inspect()
    const int64_t stop = std::min(end, block + d_block_len);
    const auto measure = [&] {
        return sample_kernels().levels(d_samples.at(block), static_cast<int>(stop - block));
    };
    Levels levels = measure();
    if (levels.peak > rounding * crest_at(d_next) * d_level) {
        for (; d_next < stop; ++d_next)
            if (!inspect(d_next))
                return false;
        levels = measure();
    }
    d_next = stop;
    if (stop == block + d_block_len) {
        d_level = levels.energy / static_cast<float>(d_block_len);
        d_cleared = 0;
    }
    return true;
}

/// Returns false where the samples after this one have to be seen first.
bool Blanker::inspect(int64_t position)
{
    cf32* const sample = d_samples.at(position);
    const float power = std::norm(*sample);
    const float crest = crest_at(position);
    if (power <= crest * d_level || power <= d_cleared)
        return true;
    if (position + d_block_len >= d_samples.end())
        return false;

    if (d_startup_samples > 0 && !is_below(position + 1, d_block_len, onset_rise * d_level))
        d_startup_end = position + d_startup_samples;
    const auto stands_out = [&](float ratio) {
        return is_amid_less(position, d_block_len, power / ratio) &&
               (d_brief_len == 0 || is_amid_less(position, d_brief_len, power / ratio));
    };
    if (position < d_startup_end || !stands_out(crest) || recurs(position)) {
        d_cleared = power;
        return true;
    }
    if (power > d_worst_crest * d_level && stands_out(d_worst_crest))
        d_last_certain = position;
    d_last_blanked = position;
    d_journal.add(position, power);
    ++d_blanked_samples;
    *sample = 0;
    return true;
}

float Blanker::crest_at(int64_t position) const
{
    if (position - d_last_blanked <= tail_samples)
        return tail_share * d_crest;
    return position - d_last_certain <= int64_t{storm_blocks} * d_block_len ? stormy_share * d_crest
                                                                            : d_worst_crest;
}

/// Whether these samples are weaker than `level`, but for their impulses.
bool Blanker::is_below(int64_t first, int count, float level) const
{
    return sample_kernels().limited_energy(d_samples.at(first), count, most_weight * level) <
           level * static_cast<float>(count);
}

/// The same for as many on either side of a sample.
bool Blanker::is_amid_less(int64_t position, int count, float level) const
{
    return is_below(position + 1, count, level) && is_below(position - count, count, level);
}

/// Data that is the same in every symbol has its peaks at the same place in each.
bool Blanker::recurs(int64_t position) const
{
    const auto is_alike = [&](int64_t other) {
        return 4 * std::norm(*d_samples.at(other)) > std::norm(*d_samples.at(position));
    };
    return d_period > 0 && (is_alike(position - d_period) || is_alike(position + d_period));
}

} // namespace gr::fastfade
