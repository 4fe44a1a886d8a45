// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/block_code.h"
#include "support.h"

#include <numeric>

namespace gr::fastfade {

inline std::unique_ptr<BlockCode> plain_code(ChannelCoding coding, size_t input_bits,
                                             size_t sent_bits)
{
    std::vector<uint32_t> order(sent_bits);
    std::iota(order.begin(), order.end(), 0);
    return make_block_code(coding, input_bits, order);
}

inline std::vector<uint8_t> some_bits(size_t count)
{
    std::vector<uint8_t> bits(count);
    for (size_t i = 0; i < count; ++i)
        bits[i] = i * i % 8191 % 2;
    return bits;
}

inline std::vector<uint8_t> encoded(BlockCode& code, std::span<const uint8_t> bits)
{
    std::vector<uint8_t> sent;
    code.encode(bits, sent);
    return sent;
}

/// As from QPSK in noise.
inline std::vector<float> heard_at(std::span<const uint8_t> sent, float snr_db, unsigned seed)
{
    const float snr = std::pow(10.0F, snr_db / 10);
    const std::vector<cf32> values = noise(sent.size(), seed);
    std::vector<float> llrs(sent.size());
    for (size_t i = 0; i < sent.size(); ++i)
        llrs[i] = (sent[i] != 0 ? 2 : -2) * snr + 2 * std::sqrt(snr) * values[i].real();
    return llrs;
}

} // namespace gr::fastfade
