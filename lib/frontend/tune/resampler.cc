// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/tune/resampler.h"

#include <cmath>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "frontend/tune/resampler.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

void interpolate_at(const cf32* samples, const Plane<float>& taps, uint64_t time, uint64_t step,
                    std::span<cf32> out)
{
    const uint64_t phases = taps.rows() - 1;
    for (cf32& value : out) {
        const cf32* window = samples + (time >> 32);
        const float* row = taps[static_cast<int>(((time & UINT32_MAX) * phases + INT32_MAX) >> 32)];
        Cx sum = splat(cf32{});
        for (int k = 0; k < taps.stride(); k += lanes)
            sum = sum + load(window + k) * load(row + k);
        value = total(sum);
        time += step;
    }
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(interpolate_at);

Resampler::Resampler(double step, double occupied_bandwidth)
    : d_step(std::llround(std::ldexp(step, 32)))
{
    // A Kaiser-windowed sinc, 70 dB down wherever it would fold onto an occupied carrier.
    constexpr double beta = 6.76;
    const double width = std::max(step, 1.0);
    const double transition = std::max(1 - occupied_bandwidth, 0.14);
    const int phases = static_cast<int>(std::ceil(1024 / width));
    d_taps.reset(phases + 1, static_cast<int>(std::ceil(4.32 * width / transition)));
    const double gain = 1 / (width * std::cyl_bessel_i(0, beta));
    for (int phase = 0; phase <= phases; ++phase) {
        for (int k = 0; k < d_taps.stride(); ++k) {
            const double time = k - (reach() - 1) - static_cast<double>(phase) / phases;
            const double angle = std::numbers::pi * time / width;
            const double edge = time / reach();
            const double window = std::cyl_bessel_i(0, beta * std::sqrt(1 - edge * edge));
            d_taps[phase][k] =
                static_cast<float>(gain * window * (angle == 0 ? 1 : std::sin(angle) / angle));
        }
    }
    restart();
}

void Resampler::restart()
{
    d_history.assign(reach() - 1, cf32{});
    d_time = 0;
}

void Resampler::push(std::span<const cf32> samples, std::vector<cf32>& out)
{
    d_history.insert(d_history.end(), samples.begin(), samples.end());
    if (std::ssize(d_history) < d_taps.stride())
        return;
    const uint64_t end = static_cast<uint64_t>(d_history.size() - d_taps.stride() + 1) << 32;
    const size_t count = end > d_time ? (end - d_time + d_step - 1) / d_step : 0;
    out.resize(out.size() + count);
    const auto kernel = HWY_DYNAMIC_DISPATCH(interpolate_at);
    kernel(d_history.data(), d_taps, d_time, d_step, std::span(out).last(count));
    d_time += count * d_step;
    d_history.erase(d_history.begin(), d_history.begin() + static_cast<ptrdiff_t>(d_time >> 32));
    d_time &= UINT32_MAX;
}

void Resampler::finish(std::vector<cf32>& out)
{
    push(std::vector<cf32>(reach()), out);
    restart();
}

} // namespace gr::fastfade
#endif
