// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/convolutional.h"

#include "fec/trellis.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/convolutional.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {

float limited_sum(const float* llrs, size_t count, float most)
{
    Real sum = splat(0.0F);
    for (size_t i = 0; i < count; i += lanes)
        sum += hn::Min(hn::Abs(load(llrs + i)), splat(most));
    return total(sum);
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(limited_sum);

namespace {

/// Their mean size, in which none counts for more than `beyond_doubt`: a larger LLR must not push
/// the others towards zero.
float typical_size(std::span<const float> llrs, float beyond_doubt)
{
    const size_t count = llrs.size() / max_lanes * max_lanes;
    return (HWY_DYNAMIC_DISPATCH(limited_sum)(llrs.data(), count, beyond_doubt) + 1) /
           static_cast<float>(count + 1);
}

} // namespace

void convolve(std::span<const uint8_t> bits, std::vector<uint8_t>& coded)
{
    static constexpr auto outputs = [] {
        std::array<std::array<uint8_t, 2>, size_t{2} * trellis::states> table{};
        for (unsigned i = 0; i < table.size(); ++i)
            for (int generator = 0; generator < 2; ++generator)
                table[i][generator] = trellis::output(i, generator);
        return table;
    }();
    coded.resize(2 * bits.size());
    uint8_t* out = coded.data();
    for (unsigned shift_register = 0; const uint8_t bit : bits) {
        shift_register = shift_register >> 1 | (bit & 1U) << code_memory;
        out = std::copy_n(outputs[shift_register].begin(), 2, out);
    }
}

void ConvolutionalDecoder::decode(std::span<const float> llrs, std::vector<uint8_t>& bits,
                                  TrellisEnds ends)
{
    constexpr float beyond_doubt = 12; // so that every step is finer than 1
    d_viterbi.run(llrs, Viterbi::typical_soft / typical_size(llrs, beyond_doubt), ends, bits);
}

void ConvolutionalDecoder::extrinsic(std::span<const float> llrs, std::vector<float>& out,
                                     TrellisEnds ends)
{
    constexpr float beyond_doubt = 60;
    d_bcjr.run(llrs, Bcjr::typical_soft / typical_size(llrs, beyond_doubt), ends, out);
}

} // namespace gr::fastfade
#endif
