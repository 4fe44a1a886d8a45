// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/elementwise.h"

#include <array>
#include <cmath>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/elementwise.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {
namespace row {

template <typename Out, typename Operation, typename... In>
HWY_INLINE void transform(Out* out, int count, Operation operation, const In*... in)
{
    int i = 0;
    for (; i + lanes <= count; i += lanes)
        store(operation(load(in + i)...), out + i);
    if (i < count) {
        std::array<Out, lanes> tail;
        store(operation(load_first(in + i, count - i)...), tail.data());
        std::copy_n(tail.begin(), count - i, out + i);
    }
}

template <typename Sum, typename Operation, typename... In>
HWY_INLINE auto reduce(Sum sum, int count, Operation operation, const In*... in)
{
    int i = 0;
    for (; i + 4 * lanes <= count; i += 4 * lanes) // so that the sum is not waited for
        sum = sum +
              ((operation(load(in + i)...) + operation(load(in + i + lanes)...)) +
               (operation(load(in + i + 2 * lanes)...) + operation(load(in + i + 3 * lanes)...)));
    for (; i + lanes <= count; i += lanes)
        sum = sum + operation(load(in + i)...);
    if (i < count)
        sum = sum + operation(load_first(in + i, count - i)...);
    return total(sum);
}

float energy(const cf32* a, int count)
{
    const auto square = [](Real x) HWY_ATTR { return x * x; };
    return reduce(splat(0.0F), 2 * count, square, parts(a));
}

float sum(const float* a, int count)
{
    const auto same = [](Real x) HWY_ATTR { return x; };
    return reduce(splat(0.0F), count, same, a);
}

float inner(const float* a, const float* b, int count)
{
    const auto product = [](Real x, Real y) HWY_ATTR { return x * y; };
    return reduce(splat(0.0F), count, product, a, b);
}

cf32 dot(const cf32* a, const cf32* b, int count)
{
    const auto product = [](Cx x, Cx y) HWY_ATTR { return conj(x) * y; };
    return reduce(splat(cf32()), count, product, a, b);
}

void scale(const cf32* a, cf32 gain, cf32* out, int count)
{
    const auto by_parts = [=](Real x) HWY_ATTR { return x * splat(gain.real()); };
    if (gain.imag() == 0)
        return transform(parts(out), 2 * count, by_parts, parts(a));
    const auto scaled = [=](Cx x) HWY_ATTR { return x * splat(gain); };
    transform(out, count, scaled, a);
}

void add_multiple(const float* a, const float* b, float gain, float* out, int count)
{
    const auto added = [=](Real x, Real y) HWY_ATTR { return hn::MulAdd(y, splat(gain), x); };
    transform(out, count, added, a, b);
}

void add_scaled(const cf32* a, const cf32* b, cf32 gain, cf32* out, int count)
{
    if (gain.imag() == 0)
        return add_multiple(parts(a), parts(b), gain.real(), parts(out), 2 * count);
    const auto added = [=](Cx x, Cx y) HWY_ATTR { return add_product(x, y, splat(gain)); };
    transform(out, count, added, a, b);
}

void multiply(const cf32* a, const cf32* b, cf32* out, int count)
{
    const auto product = [](Cx x, Cx y) HWY_ATTR { return x * y; };
    transform(out, count, product, a, b);
}

void multiply_conj(const cf32* a, const cf32* b, cf32* out, int count)
{
    const auto product = [](Cx x, Cx y) HWY_ATTR { return conj(x) * y; };
    transform(out, count, product, a, b);
}

void weigh(const cf32* a, const float* weights, cf32* out, int count)
{
    const auto product = [](Cx x, Real weight) HWY_ATTR { return x * weight; };
    transform(out, count, product, a, weights);
}

void add_weighted(const cf32* a, const cf32* b, const float* weights, cf32* out, int count)
{
    const auto added = [](Cx x, Cx y, Real weight) HWY_ATTR { return x + y * weight; };
    transform(out, count, added, a, b, weights);
}

void add_power(const cf32* a, float gain, float* sums, int count)
{
    const auto added = [=](Cx x, Real sum) HWY_ATTR { return sum + norm(x) * splat(gain); };
    transform(sums, count, added, a, sums);
}

void mix(const cf32* a, cf32 offset, cf32 gain, const cf32* b, cf32* out, int count)
{
    const auto mixed = [=](Cx x, Cx y) HWY_ATTR { return (x - splat(offset)) * splat(gain) * y; };
    transform(out, count, mixed, a, b);
}

void gather(const float* a, const int32_t* places, const float* gains, float* out, int count)
{
    const hn::RebindToSigned<Tag> tag;
    int i = 0;
    for (; i + lanes <= count; i += lanes)
        store(hn::GatherIndex(Tag(), a, hn::LoadU(tag, places + i)) * load(gains + i), out + i);
    for (; i < count; ++i)
        out[i] = a[places[i]] * gains[i];
}

} // namespace row

const Elementwise* elementwise_kernels()
{
    using namespace row;
    static const Elementwise kernels{energy,       sum,          inner,    dot,           scale,
                                     add_scaled,   add_multiple, multiply, multiply_conj, weigh,
                                     add_weighted, add_power,    mix,      gather};
    return &kernels;
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(elementwise_kernels);

const Elementwise& elementwise()
{
    return *HWY_DYNAMIC_DISPATCH(elementwise_kernels)();
}

cf32 phasor(double cycles)
{
    return std::polar(1.0F,
                      static_cast<float>(2 * std::numbers::pi * (cycles - std::rint(cycles))));
}

void fill_phasor(double phase, double frequency, cf32* out, int count)
{
    const cf32 step = phasor(frequency);
    out[0] = phasor(phase);
    for (int t = 1; t < std::min(count, max_lanes); ++t)
        out[t] = out[t - 1] * step;
    // Doubling keeps the rounding error logarithmic in the count.
    for (int done = max_lanes; done < count; done *= 2)
        elementwise().scale(out, phasor(frequency * done), out + done,
                            std::min(done, count - done));
}

} // namespace gr::fastfade
#endif
