// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/coded_block.h"

#include "dsp/elementwise.h"
#include "dsp/require.h"

#include <array>
#include <utility>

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

void CodedBlock::arrange(std::vector<uint32_t> sources, size_t decoded_bits)
{
    d_sources = std::move(sources);
    d_senders.assign(2 * decoded_bits, 0);
    d_is_sent.assign(2 * decoded_bits, 0.0F);
    d_repeats.clear();
    for (int32_t sent = 0; sent < std::ssize(d_sources); ++sent) {
        const uint32_t source = d_sources[sent];
        if (source >= d_senders.size())
            continue;
        if (std::exchange(d_is_sent[source], 1.0F) == 0)
            d_senders[source] = sent;
        else
            d_repeats.push_back(sent);
    }
}

void CodedBlock::encode(std::span<const uint8_t> bits, std::vector<uint8_t>& sent)
{
    convolve(bits, d_bits);
    for (const uint32_t source : d_sources)
        sent.push_back(d_bits[source]);
}

std::span<const uint8_t> CodedBlock::decode(std::span<const float> llrs)
{
    d_combined.resize(d_senders.size());
    elementwise().gather(llrs.data(), d_senders.data(), d_is_sent.data(), d_combined.data(),
                         static_cast<int>(d_combined.size()));
    for (const int32_t sent : d_repeats)
        d_combined[d_sources[sent]] += llrs[sent];
    d_decoder.decode(d_combined, d_bits);
    return d_bits;
}

void CodedBlock::extrinsic(std::span<const float> llrs, std::vector<float>& out)
{
    constexpr float trust = 0.7F; // max-log overstates
    d_decoder.extrinsic(d_combined, d_extrinsic);
    const auto count = static_cast<int>(d_combined.size());
    float* const posterior = d_extrinsic.data();
    elementwise().add_multiple(d_combined.data(), posterior, trust, posterior, count);
    out.resize(d_sources.size());
    std::transform(
        d_sources.begin(), d_sources.end(), llrs.begin(), out.begin(),
        [&](int source, float own) { return source < count ? posterior[source] - own : 0; });
}

} // namespace gr::fastfade
