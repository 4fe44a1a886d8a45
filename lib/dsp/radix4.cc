// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/radix4.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/radix4.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

void butterflies(const cf32* in, const Plane<float>& twiddles, int sign, ptrdiff_t quarter,
                 cf32* out)
{
    const Real turn = splat(static_cast<float>(sign));
    for (ptrdiff_t t = 0; t < quarter; t += lanes) {
        const Cx a = load(in + t);
        const Cx b = load(in + t + quarter);
        const Cx c = load(in + t + 2 * quarter);
        const Cx d = load(in + t + 3 * quarter);
        const Cx once{load(twiddles[0] + t), load(twiddles[1] + t)};
        const Cx twice = once * once;
        const Cx turned = Cx{d.im - b.im, b.re - d.re} * turn; // j sign (b - d)
        store((a + c) + (b + d), out + t);
        store(((a - c) + turned) * once, out + t + quarter);
        store(((a + c) - (b + d)) * twice, out + t + 2 * quarter);
        store(((a - c) - turned) * (twice * once), out + t + 3 * quarter);
    }
}

void interleave_rows(const Plane<cf32>& rows, ptrdiff_t quarter, cf32* out)
{
    const hn::CappedTag<uint64_t, max_lanes / 2> tag; // a complex number to a lane
    const auto* const in = reinterpret_cast<const uint64_t*>(rows.data());
    const ptrdiff_t stride = rows.stride();
    for (ptrdiff_t k = 0; k < quarter; k += static_cast<ptrdiff_t>(hn::Lanes(tag)))
        hn::StoreInterleaved4(hn::Load(tag, in + k), hn::Load(tag, in + k + stride),
                              hn::Load(tag, in + k + 2 * stride),
                              hn::Load(tag, in + k + 3 * stride), tag,
                              reinterpret_cast<uint64_t*>(out + 4 * k));
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(butterflies);
HWY_EXPORT(interleave_rows);

void split_in_four(const cf32* in, const Plane<float>& twiddles, int sign, int quarter, cf32* out)
{
    HWY_DYNAMIC_DISPATCH(butterflies)(in, twiddles, sign, quarter, out);
}

void interleave_four(const Plane<cf32>& rows, int quarter, cf32* out)
{
    HWY_DYNAMIC_DISPATCH(interleave_rows)(rows, quarter, out);
}

} // namespace gr::fastfade
#endif
