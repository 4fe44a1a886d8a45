// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/block_code.h"

#include "dsp/require.h"
#include "fec/ldpc_code.h"
#include "fec/turbo_code.h"

namespace gr::fastfade {
namespace {

/// The convolutional code, with its tail.
class TerminatedCode : public BlockCode
{
public:
    TerminatedCode(ChannelCoding coding, size_t input_bits, std::vector<uint32_t> order)
    {
        const size_t coded_bits = coding.coded_bits(input_bits);
        for (uint32_t& place : order)
            place = coding.rate.source(place % coded_bits);
        d_block.arrange(std::move(order), input_bits + code_memory);
    }

    void encode(std::span<const uint8_t> bits, std::vector<uint8_t>& sent) override
    {
        d_bits.assign(bits.begin(), bits.end());
        d_bits.resize(d_block.decoded_bits());
        d_block.encode(d_bits, sent);
    }

    std::span<const uint8_t> decode(std::span<const float> llrs) override
    {
        return d_block.decode(llrs).first(d_block.decoded_bits() - code_memory);
    }

    void extrinsic(std::span<const float> llrs, std::vector<float>& out) override
    {
        d_block.extrinsic(llrs, out);
    }

private:
    CodedBlock d_block;
    std::vector<uint8_t> d_bits;
};

} // namespace

std::string to_string(Code code)
{
    constexpr std::array names{"convolutional", "ldpc", "turbo"};
    return names.at(static_cast<size_t>(code));
}

ChannelCoding ChannelCoding::parse(const std::string& code, const std::string& rate)
{
    if (code == to_string(Code::convolutional))
        return {Code::convolutional, CodeRate::parse(rate)};
    const Code named = code == to_string(Code::turbo) ? Code::turbo : Code::ldpc;
    require(code == to_string(named),
            "code must be convolutional or ldpc, or in a description turbo, not '", code, "'");
    for (const CodeRate each : ldpc_rates)
        if (each.name() == rate)
            return {named, each};
    refuse("code_rate must be 1/2, 2/3, 3/4 or 5/6, not '", rate, "'");
}

size_t ChannelCoding::coded_bits(size_t input_bits) const
{
    return rate.sent_bits(input_bits + (code == Code::convolutional ? code_memory : 0));
}

std::unique_ptr<BlockCode> make_block_code(ChannelCoding coding, size_t input_bits,
                                           std::vector<uint32_t> order)
{
    if (coding.code == Code::ldpc)
        return make_ldpc_code(input_bits, std::move(order));
    if (coding.code == Code::turbo)
        return make_turbo_code(input_bits, order);
    return std::make_unique<TerminatedCode>(coding, input_bits, std::move(order));
}

} // namespace gr::fastfade
