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

void sum_blocks(const cf32* samples, int block_len, int lag, SampleSums* sums, size_t blocks)
{
    for (size_t block = 0; block < blocks; ++block, samples += block_len) {
        Cx sum = splat(cf32());
        Cx lagged_sum = sum;
        Cx correlation = sum;
        Cx energies = sum;
        int t = 0;
        for (; t + static_cast<int>(lanes) <= block_len; t += lanes) {
            const Cx now = load(samples + t);
            const Cx before = load(samples + t - lag);
            sum = sum + now;
            lagged_sum = lagged_sum + before;
            correlation = add_conj_product(correlation, before, now);
            energies = energies + Cx{norm(now), norm(before)};
        }
        store_totals({sum.re, sum.im, lagged_sum.re, lagged_sum.im, correlation.re, correlation.im,
                      energies.re, energies.im},
                     reinterpret_cast<float*>(sums + block));
        for (SampleSums& rest = sums[block]; t < block_len; ++t) { // the blocks of a small FFT
            rest.sum += samples[t];
            rest.lagged_sum += samples[t - lag];
            rest.correlation += std::conj(samples[t - lag]) * samples[t];
            rest.energy += std::norm(samples[t]);
            rest.lagged_energy += std::norm(samples[t - lag]);
        }
    }
}

/// See SampleHistory::first_coherent(). The first window begins at `sums`.
int64_t count_incoherent(const SampleSums* sums, int window, int64_t count, float share,
                         float least)
{
    constexpr int batch = 16;
    constexpr int floats = sizeof(SampleSums) / sizeof(float);
    const hn::CappedTag<float, floats> tag;
    std::array<SampleSums, batch> totals;
    for (int64_t first = 0; first < count; first += batch) {
        const auto size = static_cast<int>(std::min<int64_t>(batch, count - first));
        const auto* const from = reinterpret_cast<const float*>(sums + first);
        for (size_t i = 0; i < size_t{floats} * size; i += hn::Lanes(tag)) {
            auto total = hn::LoadU(tag, from + i);
            for (size_t block = 1; block < static_cast<size_t>(window); ++block)
                total += hn::LoadU(tag, from + i + block * floats);
            hn::StoreU(total, tag, reinterpret_cast<float*>(totals.data()) + i);
        }
        for (int i = 0; i < size; ++i) {
            const double bound = least * totals[i].centred_energy(share);
            if (std::norm(std::complex<double>(totals[i].centred_correlation(share))) >
                bound * bound)
                return first + i;
        }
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
