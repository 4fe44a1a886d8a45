// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/sample_history.h"

#include "dsp/sample_kernels.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "frontend/sample_history.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

#if HWY_TARGET != HWY_SCALAR
/// Of two vectors of pairs, the sums of neighbouring pairs: the first's, and then the second's.
HWY_INLINE Real fold_pairs(Real first, Real second)
{
    const hn::Repartition<uint64_t, Tag> pairs;
    const auto low = hn::BitCast(pairs, first);
    const auto high = hn::BitCast(pairs, second);
    return hn::BitCast(Tag(), hn::ConcatEven(pairs, high, low)) +
           hn::BitCast(Tag(), hn::ConcatOdd(pairs, high, low));
}

/// Of the whole vectors in a block, whose samples it returns. A block is as short as one vector or
/// two, so the shuffles are most of the work: real and imaginary parts stay side by side.
HWY_INLINE int sum_vectors(const cf32* samples, int count, int lag, SampleSums& sums)
{
    constexpr int step = lanes / 2;
    Real sum = splat(0.0F);
    Real lagged_sum = sum;
    Real by_real = sum;
    Real by_imag = sum;
    Real squares = sum;
    Real lagged_squares = sum;
    int t = 0;
    for (; t + step <= count; t += step) {
        const Real now = load(parts(samples + t));
        const Real before = load(parts(samples + t - lag));
        sum += now;
        lagged_sum += before;
        by_real = hn::MulAdd(hn::DupEven(before), now, by_real);
        by_imag = hn::MulAdd(hn::DupOdd(before), now, by_imag);
        squares = hn::MulAdd(now, now, squares);
        lagged_squares = hn::MulAdd(before, before, lagged_squares);
    }
    const Real correlation =
        hn::MulAdd(hn::Reverse2(Tag(), by_imag), hn::OddEven(splat(-1.0F), splat(1.0F)), by_real);
    const Real energies = hn::OddEven(lagged_squares, squares) +
                          hn::Reverse2(Tag(), hn::OddEven(squares, lagged_squares));
    const Real low = fold_pairs(sum, lagged_sum);
    const Real high = fold_pairs(correlation, energies);
    auto* const out = reinterpret_cast<float*>(&sums);
#if HWY_TARGET <= HWY_AVX3
    const Real both = fold_pairs(low, high);
    hn::StoreU(hn::LowerHalf(fold_pairs(both, both)), hn::Half<Tag>(), out);
#elif HWY_TARGET == HWY_AVX2
    store(fold_pairs(low, high), out);
#else
    static_assert(lanes == 4);
    store(low, out);
    store(high, out + lanes);
#endif
    return t;
}
#else
HWY_INLINE int sum_vectors(const cf32* /*samples*/, int /*count*/, int /*lag*/, SampleSums& sums)
{
    sums = {};
    return 0;
}
#endif

void sum_blocks(const cf32* samples, int block_len, int lag, SampleSums* sums, size_t blocks)
{
    for (size_t block = 0; block < blocks; ++block, samples += block_len) {
        int t = sum_vectors(samples, block_len, lag, sums[block]);
        for (SampleSums& rest = sums[block]; t < block_len; ++t) { // the blocks of a small FFT
            rest.sum += samples[t];
            rest.lagged_sum += samples[t - lag];
            rest.correlation += std::conj(samples[t - lag]) * samples[t];
            rest.energy += std::norm(samples[t]);
            rest.lagged_energy += std::norm(samples[t - lag]);
        }
    }
}

/// With zeros from `end` on.
HWY_INLINE Real load_within(const float* values, int first, int end)
{
    if (first >= end)
        return splat(0.0F);
    return first + lanes <= end ? load(values + first) : load_first(values + first, end - first);
}

/// See SampleHistory::first_coherent(). The first window begins at `sums`.
int64_t count_incoherent(const SampleSums* sums, int window, int64_t count, float share,
                         float least)
{
    constexpr int floats = sizeof(SampleSums) / sizeof(float);
    const auto is_coherent = [&](const std::array<Real, floats>& total) HWY_ATTR {
        const Cx sum{total[0], total[1]};
        const Cx lagged_sum{total[2], total[3]};
        const Cx correlation =
            sub_conj_product({total[4], total[5]}, lagged_sum * splat(share), sum);
        const Real energy = total[6] + total[7] - splat(share) * (norm(sum) + norm(lagged_sum));
        return norm(correlation * (splat(2.0F) / energy)) > splat(least * least);
    };
    for (int64_t first = 0; first < count; first += lanes) { // a window in each lane
        const auto size = static_cast<int>(std::min<int64_t>(lanes, count - first));
        std::array<Real, floats> total;
        total.fill(splat(0.0F));
        for (int block = 0; block < window; ++block) {
            const auto* const from = reinterpret_cast<const float*>(sums + first + block);
            for (int i = 0; i < floats; ++i)
                total[i] += size == lanes ? load(from + i * lanes)
                                          : load_within(from, i * lanes, floats * size);
        }
#if HWY_TARGET != HWY_SCALAR
        for (int round = 1; round < floats; round *= 2) { // to a vector for each of the sums
            const std::array<Real, floats> last = total;
            for (size_t i = 0; i < floats / 2; ++i) {
                total[i] = hn::ConcatEven(Tag(), last[2 * i + 1], last[2 * i]);
                total[i + floats / 2] = hn::ConcatOdd(Tag(), last[2 * i + 1], last[2 * i]);
            }
        }
#endif
        if (const auto lane = hn::FindFirstTrue(Tag(), is_coherent(total)); lane >= 0)
            return first + lane;
    }
    return count;
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(sum_blocks);
HWY_EXPORT(count_incoherent);

constexpr int dc_memory = 8192; ///< samples before a frame that help to find its DC offset

SampleHistory::SampleHistory(int block_len, int lag, int lead)
    : d_block_len(block_len), d_lag(lag),
      d_samples(((std::max(lead, lag) + dc_memory) / block_len + 2) * block_len),
      d_sums((std::max(lead, lag) + dc_memory) / block_len + 2)
{
}

void SampleHistory::clear()
{
    d_samples.clear();
    d_sums.clear();
}

size_t SampleHistory::append(std::span<const cf32> samples)
{
    const size_t replaced = sample_kernels().copy_finite(samples.data(), samples.size(),
                                                         d_samples.extend(samples.size()));
    sum_new_blocks();
    return replaced;
}

void SampleHistory::append_zeros(size_t count)
{
    d_samples.append_zeros(count);
    sum_new_blocks();
}

void SampleHistory::sum_new_blocks()
{
    const cf32* const samples = at(end_block() * d_block_len);
    const size_t blocks = end() / d_block_len - end_block();
    HWY_DYNAMIC_DISPATCH(sum_blocks)(samples, d_block_len, d_lag, d_sums.extend(blocks), blocks);
}

void SampleHistory::release(int64_t position)
{
    d_samples.release(position);
    d_sums.release(position / d_block_len);
}

int64_t SampleHistory::first_coherent(int64_t first, int64_t end, int window, float least) const
{
    const float share = 1 / static_cast<float>(window * d_block_len);
    return first + HWY_DYNAMIC_DISPATCH(count_incoherent)(d_sums.at(first - window), window,
                                                          end - first, share, least);
}

cf32 SampleHistory::dc_offset(int64_t first, int64_t last, float band, float own_share) const
{
    constexpr float significant = 8; // times the variance of the mean of a signal without DC
    const int64_t end = last / d_block_len;
    const auto mean_from = [&](int64_t position) {
        const auto blocks = static_cast<int>(end - std::max<int64_t>(position, 0) / d_block_len);
        const SampleSums total = sums(end, std::max(blocks, 1));
        const auto count = static_cast<float>(std::max(blocks, 1) * d_block_len);
        const cf32 mean = total.sum / count;
        return std::pair(mean, std::max(0.0F, total.energy / count - std::norm(mean)) *
                                   (1 / (band * count) + own_share / significant));
    };
    const auto [own, own_variance] = mean_from(first);
    if (std::norm(own) <= 0.25F * significant * own_variance)
        return 0;
    // The longer mean is the more exact, unless the offset has changed.
    const auto [longer, longer_variance] = mean_from(first - dc_memory);
    const bool agrees =
        longer_variance < own_variance && std::norm(longer - own) < significant * own_variance;
    const cf32 mean = agrees ? longer : own;
    return std::norm(mean) > significant * (agrees ? longer_variance : own_variance) ? mean : 0;
}

} // namespace gr::fastfade
#endif
