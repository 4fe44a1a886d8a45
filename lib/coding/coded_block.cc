// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/coded_block.h"

#include "dsp/require.h"

#include <array>

namespace gr::fastfade {

CodeRate CodeRate::parse(const std::string& name)
{
    for (int inputs = 1; inputs <= 3; ++inputs)
        if (CodeRate{inputs}.name() == name)
            return {inputs};
    refuse("code_rate must be 1/2, 2/3 or 3/4, not '", name, "'",
           name == "5/6" ? ", which needs code ldpc" : "");
}

std::string CodeRate::name() const
{
    return std::to_string(inputs) + "/" + std::to_string(inputs + 1);
}

size_t CodeRate::source(size_t index) const
{
    constexpr std::array<size_t, 4> kept{0, 1, 2, 5};
    const size_t period = inputs + 1;
    return index / period * 2 * inputs + kept[index % period];
}

void CodedBlock::encode(std::span<const uint8_t> bits, std::vector<uint8_t>& sent)
{
    convolve(bits, d_bits);
    for (const uint32_t source : sources)
        sent.push_back(d_bits[source]);
}

std::span<const uint8_t> CodedBlock::decode(std::span<const float> llrs)
{
    const auto padding = static_cast<uint32_t>(2 * decoded_bits);
    d_combined.assign(padding + 1, 0.0F);
    float* const combined = d_combined.data();
    for (const float* llr = llrs.data(); const uint32_t source : sources)
        combined[std::min(source, padding)] += *llr++;
    d_decoder.decode(std::span(d_combined).first(padding), d_bits);
    return d_bits;
}

void CodedBlock::extrinsic(std::span<const float> llrs, std::vector<float>& out)
{
    constexpr float trust = 0.7F; // max-log overstates
    const size_t padding = 2 * decoded_bits;
    d_decoder.extrinsic(std::span(d_combined).first(padding), d_extrinsic);
    out.resize(sources.size());
    for (size_t i = 0; i < sources.size(); ++i) {
        const size_t source = sources[i];
        out[i] = source < padding ? trust * d_extrinsic[source] + d_combined[source] - llrs[i] : 0;
    }
}

} // namespace gr::fastfade
