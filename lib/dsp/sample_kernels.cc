// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sample_kernels.h"

#include <array>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/sample_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {
namespace raw {

/// Calls visit(vector, index, count). The last vector is filled up with zeros, so that every sample
/// meets the same arithmetic wherever the stream was cut.
template <typename Visit>
HWY_INLINE void for_each_vector(const cf32* x, int count, Visit visit)
{
    int i = 0;
    for (; i + lanes <= count; i += lanes)
        visit(load(x + i), i, lanes);
    if (i < count)
        visit(load_first(x + i, count - i), i, count - i);
}

size_t copy_finite(const cf32* x, size_t count, cf32* out)
{
    constexpr float largest = 1e12F;
    size_t replaced = 0;
    const auto copy_one_by_one = [&](size_t first, size_t end) {
        for (size_t i = first; i < end; ++i) {
            const bool usable = std::abs(x[i].real()) < largest && std::abs(x[i].imag()) < largest;
            out[i] = usable ? x[i] : cf32();
            replaced += usable ? 0 : 1;
        }
    };
    size_t i = 0;
    for (; i + lanes <= count; i += lanes) {
        const Real low = load(parts(x + i));
        const Real high = load(parts(x + i) + lanes);
        store(low, parts(out + i));
        store(high, parts(out + i) + lanes);
        if (!hn::AllTrue(Tag(), hn::Abs(low) + hn::Abs(high) < splat(largest)))
            copy_one_by_one(i, i + lanes);
    }
    copy_one_by_one(i, count);
    return replaced;
}

cf32 sum(const cf32* x, int count)
{
    Cx sums = splat(cf32());
    for_each_vector(x, count, [&](Cx value, int, int) HWY_ATTR { sums = sums + value; });
    return total(sums);
}

Levels levels(const cf32* x, int count)
{
    Real energy = splat(0.0F);
    Real peak = energy;
    for_each_vector(x, count, [&](Cx value, int, int) HWY_ATTR {
        energy = energy + norm(value);
        peak = hn::Max(peak, norm(value));
    });
    return {total(energy), hn::GetLane(hn::MaxOfLanes(Tag(), peak))};
}

float highest(const float* powers, int count)
{
    Real peak = splat(0.0F);
    for (int i = 0; i < count; i += lanes)
        peak = hn::Max(peak, load(powers + i));
    return hn::GetLane(hn::MaxOfLanes(Tag(), peak));
}

float limited_energy(const cf32* x, int count, float most_power)
{
    Real energy = splat(0.0F);
    for_each_vector(x, count, [&](Cx value, int, int) HWY_ATTR {
        energy = energy + hn::Min(norm(value), splat(most_power));
    });
    return total(energy);
}

void limit_and_weigh(const cf32* x, float most_power, const float* window, cf32* out, int count)
{
    for (int i = 0; i < count; i += lanes) {
        const Cx value = load(x + i);
        const auto over = norm(value) > splat(most_power);
        Real gain = load(window + i);
        if (!hn::AllFalse(Tag(), over))
            gain = hn::IfThenElse(over, gain * hn::Sqrt(splat(most_power) / norm(value)), gain);
        store(value * gain, out + i);
    }
}

Moments moments(const cf32* x, int count)
{
    const Cx mean = splat(sum(x, count) / static_cast<float>(count));
    Cx squares = splat(cf32());
    Real energy = splat(0.0F);
    Real fourths = energy;
    for (int i = 0; i < count; i += lanes) {
        const Cx value = load(x + i) - mean;
        squares = add_product(squares, value, value);
        energy = energy + norm(value);
        fourths = hn::MulAdd(norm(value), norm(value), fourths);
    }
    return {total(energy), total(fourths), total(squares)};
}

void add_image(const cf32* x, cf32 image, cf32* out, int count)
{
    for_each_vector(x, count, [&](Cx value, int i, int used) HWY_ATTR {
        std::array<cf32, lanes> tail;
        store(add_conj_product(value, value, splat(image)), used == lanes ? out + i : tail.data());
        if (used < lanes)
            std::copy_n(tail.begin(), used, out + i);
    });
}

} // namespace raw

const SampleKernels* sample_kernel_table()
{
    static const SampleKernels kernels{
        raw::copy_finite,     raw::sum,     raw::levels,   raw::highest, raw::limited_energy,
        raw::limit_and_weigh, raw::moments, raw::add_image};
    return &kernels;
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(sample_kernel_table);

const SampleKernels& sample_kernels()
{
    return *HWY_DYNAMIC_DISPATCH(sample_kernel_table)();
}

} // namespace gr::fastfade
#endif
