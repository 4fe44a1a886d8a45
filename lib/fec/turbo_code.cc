// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/turbo_code.h"

#include "dsp/require.h"
#include "fec/rate_matching.h"

namespace gr::fastfade {
namespace {

/// The blocks take turns in the code's output, so that each meets all of the channel.
class TurboCode : public BlockCode
{
public:
    TurboCode(size_t input_bits, const std::vector<uint32_t>& order)
        : d_input_bits(input_bits),
          d_places((input_bits + turbo::largest_block - 1) / turbo::largest_block),
          d_share((input_bits + d_places.size() - 1) / d_places.size())
    {
        const size_t count = d_places.size();
        for (size_t block = 0; block < count; ++block)
            d_places[block].resize((order.size() + count - 1 - block) / count);
        for (size_t sent = 0; sent < order.size(); ++sent)
            d_places[order[sent] % count][order[sent] / count] = sent;
        for (const std::vector<uint32_t>& places : d_places) {
            TurboBlockCode& code = d_blocks.emplace_back(static_cast<int>(d_share));
            const int filler_bits = code.block_bits() - static_cast<int>(d_share);
            code.arrange(turbo_sources(code.block_bits(), filler_bits, 0, places.size()));
        }
        d_sent_bits = order.size();
    }

    void encode(std::span<const uint8_t> bits, std::vector<uint8_t>& sent) override
    {
        d_bits.assign(bits.begin(), bits.end());
        d_bits.resize(d_blocks.size() * d_share);
        sent.resize(sent.size() + d_sent_bits);
        for (size_t block = 0; block < d_blocks.size(); ++block) {
            std::vector<uint8_t> own;
            d_blocks[block].encode(std::span(d_bits).subspan(block * d_share, d_share), own);
            scatter(own, block, std::span(sent).last(d_sent_bits));
        }
    }

    std::span<const uint8_t> decode(std::span<const float> llrs) override
    {
        d_bits.clear();
        for (size_t block = 0; block < d_blocks.size(); ++block) {
            const std::span<const uint8_t> own = d_blocks[block].decode(gather(llrs, block));
            d_bits.insert(d_bits.end(), own.begin(), own.end());
        }
        return std::span(d_bits).first(d_input_bits);
    }

    void extrinsic(std::span<const float> llrs, std::vector<float>& out) override
    {
        out.resize(d_sent_bits);
        for (size_t block = 0; block < d_blocks.size(); ++block) {
            d_blocks[block].extrinsic(gather(llrs, block), d_extrinsic);
            scatter(d_extrinsic, block, std::span(out));
        }
    }

private:
    std::span<const float> gather(std::span<const float> llrs, size_t block)
    {
        d_llrs.resize(d_places[block].size());
        std::ranges::transform(d_places[block], d_llrs.begin(),
                               [&](uint32_t place) { return llrs[place]; });
        return d_llrs;
    }

    template <typename T>
    void scatter(const std::vector<T>& values, size_t block, std::span<T> out) const
    {
        for (size_t i = 0; i < values.size(); ++i)
            out[d_places[block][i]] = values[i];
    }

    size_t d_input_bits;
    std::vector<std::vector<uint32_t>> d_places; ///< of each block's bits, among those sent
    size_t d_share;                              ///< the input bits of a block
    size_t d_sent_bits = 0;
    std::vector<TurboBlockCode> d_blocks;
    std::vector<uint8_t> d_bits;
    std::vector<float> d_llrs;
    std::vector<float> d_extrinsic;
};

} // namespace

std::unique_ptr<BlockCode> make_turbo_code(size_t input_bits, const std::vector<uint32_t>& order)
{
    return std::make_unique<TurboCode>(input_bits, order);
}

TurboBlockCode::TurboBlockCode(int input_bits)
    : d_bits(turbo::block_size(input_bits)), d_filler_bits(d_bits.size() - input_bits),
      d_decoder(block_bits()), d_codeword(turbo::codeword_bits(d_bits.size())),
      d_combined(d_codeword.size()), d_extrinsic(d_codeword.size())
{
}

void TurboBlockCode::arrange(std::span<const uint32_t> sources)
{
    uint32_t last = 0;
    for (const uint32_t source : sources)
        last = std::max(last, source);
    require(last < d_codeword.size(), "a codeword of ", d_codeword.size(), " bits has no bit ",
            last);
    d_sources.assign(sources.begin(), sources.end());
}

void TurboBlockCode::encode(std::span<const uint8_t> bits, std::vector<uint8_t>& sent)
{
    std::fill_n(d_bits.begin(), d_filler_bits, 0);
    std::ranges::copy(bits, &d_bits[d_filler_bits]);
    turbo::encode(d_bits, d_decoder.interleaver(), d_codeword);
    sent.resize(sent.size() + d_sources.size());
    std::ranges::transform(d_sources, sent.end() - std::ssize(d_sources),
                           [codeword = d_codeword.data()](uint32_t at) { return codeword[at]; });
}

void TurboBlockCode::combine(std::span<const float> llrs)
{
    constexpr float surely_zero = -1e4F;
    std::ranges::fill(d_combined, 0.0F);
    for (size_t i = 0; i < d_sources.size(); ++i)
        d_combined[d_sources[i]] += llrs[i];
    for (size_t step = 0; step < d_filler_bits; ++step)
        d_combined[3 * step] = d_combined[3 * step + 1] = surely_zero;
}

std::span<const uint8_t> TurboBlockCode::decode(std::span<const float> llrs)
{
    combine(llrs);
    d_decoder.decode(d_combined, d_bits);
    return std::span(d_bits).subspan(d_filler_bits);
}

void TurboBlockCode::extrinsic(std::span<const float> llrs, std::vector<float>& out)
{
    d_decoder.extrinsic(d_extrinsic);
    out.resize(d_sources.size());
    for (size_t i = 0; i < d_sources.size(); ++i)
        out[i] = d_extrinsic[d_sources[i]] + d_combined[d_sources[i]] - llrs[i];
}

CheckedBlock TurboBlockCode::decode_checked(std::span<const float> llrs,
                                            uint32_t (*crc)(std::span<const uint8_t>), float sure)
{
    CheckedBlock block;
    block.bytes.resize((d_bits.size() - d_filler_bits) / 8);
    const auto passes = [&] {
        const uint8_t* bit = &d_bits[d_filler_bits];
        for (uint8_t& byte : block.bytes) {
            unsigned value = 0;
            for (int i = 0; i < 8; ++i)
                value = value << 1 | *bit++;
            byte = value;
        }
        return block.ok = crc(block.bytes) == 0;
    };
    combine(llrs);
    d_decoder.decode(d_combined, d_bits, passes);
    block.ok = block.ok || passes();
    if (!block.ok) {
        extrinsic(llrs, block.extrinsic);
        return block;
    }
    turbo::encode(d_bits, d_decoder.interleaver(), d_codeword);
    block.extrinsic.resize(d_sources.size());
    std::ranges::transform(d_sources, block.extrinsic.begin(), [&](uint32_t at) {
        return sure * static_cast<float>(2 * d_codeword[at] - 1);
    });
    return block;
}

} // namespace gr::fastfade
