// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/sample_history.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/sample_history.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

size_t copy_finite(const cf32* in, size_t count, cf32* out)
{
    constexpr float largest = 1e12F; // beyond it, sums of squares could overflow
    size_t replaced = 0;
    const auto copy_one_by_one = [&](size_t first, size_t end) {
        for (size_t i = first; i < end; ++i) {
            const bool usable =
                std::abs(in[i].real()) < largest && std::abs(in[i].imag()) < largest;
            out[i] = usable ? in[i] : cf32();
            replaced += usable ? 0 : 1;
        }
    };
    size_t i = 0;
    for (; i + lanes <= count; i += lanes) {
        const Real low = load(parts(in + i));
        const Real high = load(parts(in + i) + lanes);
        store(low, parts(out + i));
        store(high, parts(out + i) + lanes);
        if (!hn::AllTrue(Tag(), hn::Abs(low) + hn::Abs(high) < splat(largest)))
            copy_one_by_one(i, i + lanes);
    }
    copy_one_by_one(i, count);
    return replaced;
}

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
        sums[block] = {total(sum), total(lagged_sum), total(correlation), total(energies.re),
                       total(energies.im)};
        for (SampleSums& rest = sums[block]; t < block_len; ++t) { // the blocks of a small FFT
            rest.sum += samples[t];
            rest.lagged_sum += samples[t - lag];
            rest.correlation += std::conj(samples[t - lag]) * samples[t];
            rest.energy += std::norm(samples[t]);
            rest.lagged_energy += std::norm(samples[t - lag]);
        }
    }
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(copy_finite);
HWY_EXPORT(sum_blocks);

constexpr int dc_memory = 8192; ///< samples before a frame that help to find its DC offset

SampleHistory::SampleHistory(int block_len, int lag, int lead)
    : d_block_len(block_len), d_lag(lag),
      d_lead(((std::max(lead, lag) + dc_memory) / block_len + 2) * block_len)
{
    clear();
}

void SampleHistory::clear()
{
    d_first = -d_lead;
    d_size = 0;
    d_sums.assign(d_lead / d_block_len, {});
    append_zeros(d_lead);
}

cf32* SampleHistory::extend(size_t count)
{
    d_size += static_cast<int64_t>(count);
    if (std::ssize(d_samples) < d_size)
        d_samples.resize(d_size);
    return d_samples.data() + d_size - count;
}

size_t SampleHistory::append(std::span<const cf32> samples)
{
    const size_t replaced =
        HWY_DYNAMIC_DISPATCH(copy_finite)(samples.data(), samples.size(), extend(samples.size()));
    sum_new_blocks();
    return replaced;
}

void SampleHistory::append_zeros(size_t count)
{
    std::fill_n(extend(count), count, cf32());
    sum_new_blocks();
}

void SampleHistory::sum_new_blocks()
{
    const size_t done = d_sums.size();
    d_sums.resize(d_size / d_block_len);
    const auto sum = HWY_DYNAMIC_DISPATCH(sum_blocks);
    sum(d_samples.data() + done * d_block_len, d_block_len, d_lag, d_sums.data() + done,
        d_sums.size() - done);
}

void SampleHistory::release(int64_t position)
{
    const int64_t blocks = (std::min(position, end()) - d_lead - d_first) / d_block_len;
    const int64_t dropped = blocks * d_block_len;
    if (dropped < 3 * (d_size - dropped)) // moving the rest must be worth it
        return;
    std::copy(d_samples.begin() + dropped, d_samples.begin() + d_size, d_samples.begin());
    d_sums.erase(d_sums.begin(), d_sums.begin() + blocks);
    d_first += dropped;
    d_size -= dropped;
}

SampleSums SampleHistory::sums(int64_t end, int count) const
{
    SampleSums total;
    for (const SampleSums& block :
         std::span(d_sums).subspan(end - count - d_first / d_block_len, count)) {
        total.sum += block.sum;
        total.lagged_sum += block.lagged_sum;
        total.correlation += block.correlation;
        total.energy += block.energy;
        total.lagged_energy += block.lagged_energy;
    }
    return total;
}

cf32 SampleHistory::dc_offset(int64_t first, int64_t last) const
{
    constexpr float significant = 8; // times the variance of the mean of a signal without DC
    const int64_t end = last / d_block_len;
    const auto mean_from = [&](int64_t position) {
        const auto blocks = static_cast<int>(end - std::max<int64_t>(position, 0) / d_block_len);
        const SampleSums total = sums(end, std::max(blocks, 1));
        const auto count = static_cast<float>(std::max(blocks, 1) * d_block_len);
        const cf32 mean = total.sum / count;
        return std::pair(mean, std::max(0.0F, total.energy / count - std::norm(mean)) / count);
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
