// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/tail_biting.h"

#include "dsp/require.h"
#include "fec/rate_matching.h"
#include "fec/trellis.h"

#include <algorithm>
#include <cmath>

namespace gr::fastfade {

TailBitingCode::TailBitingCode(int input_bits)
{
    require(input_bits > code_memory && input_bits <= 64, "no tail-biting block has ", input_bits,
            " bits");
    d_sources = tail_biting_sources(input_bits);
    d_codeword.resize(d_sources.size());
}

void TailBitingCode::encode(uint64_t word, std::span<uint8_t> sent)
{
    unsigned shift_register = 0;
    const auto shift_in = [&](size_t place) {
        shift_register = shift_register >> 1 | (word >> place & 1U) << code_memory;
    };
    for (size_t place = code_memory; place-- > 0;)
        shift_in(place);
    uint8_t* out = d_codeword.data();
    for (size_t place = d_codeword.size() / 3; place-- > 0;) {
        shift_in(place);
        for (int generator = 0; generator < 3; ++generator)
            *out++ = trellis::output(shift_register, generator);
    }
    for (size_t i = 0, at = 0; i < sent.size(); ++i, at = at + 1 < d_sources.size() ? at + 1 : 0)
        sent[i] = d_codeword[d_sources[at]];
}

uint64_t TailBitingCode::decode(std::span<const float> llrs)
{
    const size_t size = d_sources.size();
    d_combined.assign(size, 0.0F);
    for (size_t i = 0, at = 0; i < llrs.size(); ++i, at = at + 1 < size ? at + 1 : 0)
        d_combined[d_sources[at]] += llrs[i];
    float sum = 0;
    for (const float llr : d_combined)
        sum += std::abs(llr);
    const float scale =
        sum > 0 ? Viterbi::typical_soft * static_cast<float>(std::min(size, llrs.size())) / sum : 0;

    // The block is a ring. Within this many steps before and after it, the paths merge.
    constexpr size_t run_in = 48;
    const size_t steps = size / 3;
    d_wrapped.resize(size + 6 * run_in);
    size_t at = 3 * ((steps - run_in % steps) % steps);
    for (float& llr : d_wrapped) {
        llr = d_combined[at];
        at = at + 1 < size ? at + 1 : 0;
    }
    d_viterbi.run_thirds(d_wrapped, scale, d_bits);
    uint64_t word = 0;
    for (const uint8_t bit : std::span(d_bits).subspan(run_in, steps))
        word = word << 1 | bit;
    return word;
}

} // namespace gr::fastfade
