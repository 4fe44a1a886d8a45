// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/tune/mixer.h"

#include <cmath>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "frontend/tune/mixer.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

/// Zeroes the samples whose power is not a modest number, and returns their count.
int clean_block(cf32* block, cf32& mean, float& power)
{
    Cx sum = splat(cf32{});
    Real energy = splat(0.0F);
    int finite_count = 0;
    for (int n = 0; n < Mixer::block_len; n += lanes) {
        const Cx raw = load(block + n);
        const auto finite = norm(raw) < splat(1e34F);
        const Cx value{hn::IfThenElseZero(finite, raw.re), hn::IfThenElseZero(finite, raw.im)};
        finite_count += static_cast<int>(hn::CountTrue(Tag(), finite));
        sum = sum + value;
        energy = energy + norm(value);
        store(value, block + n);
    }
    mean = total(sum) / static_cast<float>(Mixer::block_len);
    power = total(energy) / Mixer::block_len;
    return Mixer::block_len - finite_count;
}

void turn_block(cf32* block, cf32 dc, const cf32* ramp, cf32 phasor)
{
    for (int n = 0; n < Mixer::block_len; n += lanes)
        store((load(block + n) - splat(dc)) * (load(ramp + n) * splat(phasor)), block + n);
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(clean_block);
HWY_EXPORT(turn_block);

namespace {

cf32 turn(double cycles)
{
    return cf32(std::polar(1.0, 2 * std::numbers::pi * cycles));
}

} // namespace

Mixer::Mixer(double cycles_per_sample) : d_cycles_per_sample(cycles_per_sample), d_ramp(block_len)
{
    for (int n = 0; n < block_len; ++n)
        d_ramp[n] = turn(n * cycles_per_sample);
}

int Mixer::shift(std::span<cf32, block_len> block)
{
    cf32 mean;
    float power = 0;
    const int non_finite = HWY_DYNAMIC_DISPATCH(clean_block)(block.data(), mean, power);
    // An offset stronger than the whole block is a leftover of something louder.
    if (std::norm(d_dc) > 2 * power)
        d_blocks_in_dc = 0;
    d_blocks_in_dc = std::min(d_blocks_in_dc + 1, 64);
    const float weight = 1.0F / static_cast<float>(d_blocks_in_dc);
    d_dc = (1 - weight) * d_dc + weight * mean;

    HWY_DYNAMIC_DISPATCH(turn_block)(block.data(), d_dc, d_ramp.data(), turn(d_phase_cycles));
    d_phase_cycles = std::fmod(d_phase_cycles + block_len * d_cycles_per_sample, 1.0);
    return non_finite;
}

} // namespace gr::fastfade
#endif
