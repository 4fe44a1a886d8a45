// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/crc.h"

#include <boost/crc.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

namespace gr::fastfade {
namespace {

template <typename Crc>
auto checksum(std::span<const uint8_t> bytes)
{
    Crc crc;
    crc.process_bytes(bytes.data(), bytes.size());
    return crc.checksum();
}

uint32_t syndrome(std::span<const uint8_t> block)
{
    return crc32(block.first(block.size() - crc32_bytes)) ^ sent_crc32(block);
}

/// A sum of suspect bits: how flipping them changes the syndrome, and which they are.
struct Flip {
    uint32_t change = 0;
    uint32_t suspects = 0;
};

/// Gaussian elimination over GF(2): takes out of `flip` all that the pivots can cancel.
Flip eliminate(Flip flip, const std::array<Flip, 32>& pivots)
{
    while (flip.change != 0 && pivots[std::countr_zero(flip.change)].change != 0) {
        const Flip& pivot = pivots[std::countr_zero(flip.change)];
        flip = {flip.change ^ pivot.change, flip.suspects ^ pivot.suspects};
    }
    return flip;
}

} // namespace

uint8_t crc8(std::span<const uint8_t> bytes)
{
    return checksum<boost::crc_optimal<8, 0x07, 0xff, 0, false, false>>(bytes);
}

uint16_t crc16(std::span<const uint8_t> bytes)
{
    return checksum<boost::crc_optimal<16, 0x1021, 0xffff, 0, false, false>>(bytes);
}

uint32_t crc32(std::span<const uint8_t> bytes)
{
    return checksum<boost::crc_32_type>(bytes);
}

uint32_t crc24a(std::span<const uint8_t> bytes)
{
    return checksum<boost::crc_optimal<24, 0x864cfb, 0, 0, false, false>>(bytes);
}

uint32_t crc24b(std::span<const uint8_t> bytes)
{
    return checksum<boost::crc_optimal<24, 0x800063, 0, 0, false, false>>(bytes);
}

uint16_t crc16_of_word(uint64_t word)
{
    boost::crc_optimal<16, 0x1021, 0, 0, false, false> crc; // from 0, leading zeros do not count
    for (int shift = 56; shift >= 0; shift -= 8)
        crc.process_byte(static_cast<uint8_t>(word >> shift));
    return crc.checksum();
}

std::vector<uint8_t> with_crc32(std::span<const uint8_t> payload)
{
    std::vector<uint8_t> block(payload.begin(), payload.end());
    const uint32_t crc = crc32(payload);
    for (size_t byte = 0; byte < crc32_bytes; ++byte)
        block.push_back(crc >> 8 * byte);
    return block;
}

uint32_t sent_crc32(std::span<const uint8_t> block)
{
    uint32_t crc = 0;
    for (size_t byte = 0; byte < crc32_bytes; ++byte)
        crc |= uint32_t{block.last(crc32_bytes)[byte]} << 8 * byte;
    return crc;
}

bool passes_crc32(std::span<const uint8_t> block)
{
    return syndrome(block) == 0;
}

bool repair_by_crc32(std::span<uint8_t> block, std::span<const float> llrs)
{
    constexpr size_t most_suspects = 20;
    constexpr int most_flips = 4;
    constexpr float doubtful = 12;
    constexpr size_t hopeless = 150; // doubtful bits: each try adds to the risk of a wrong pass
    constexpr uint32_t reflected_polynomial = 0xedb88320;

    // Walking back from the end, each bit's effect is one more step of the CRC's register.
    struct Suspect {
        float sureness;
        size_t bit;
        uint32_t change;
    };
    std::array<Suspect, hopeless> suspects{};
    size_t count = 0;
    uint32_t change = 1U << 31;
    for (size_t bit = 8 * block.size(); bit-- > 0;) {
        if (std::abs(llrs[bit]) < doubtful) {
            if (count == hopeless)
                return false;
            suspects[count++] = {std::abs(llrs[bit]), bit, change};
        }
        change = change >> 1 ^ ((change & 1) != 0 ? reflected_polynomial : 0);
    }
    std::sort(suspects.begin(), suspects.begin() + count,
              [](const Suspect& a, const Suspect& b) { return a.sureness < b.sureness; });
    count = std::min(count, most_suspects);

    std::array<Flip, 32> pivots{};
    for (size_t i = 0; i < count; ++i)
        if (const Flip flip = eliminate({suspects[i].change, 1U << i}, pivots); flip.change != 0)
            pivots[std::countr_zero(flip.change)] = flip;
    const Flip repair = eliminate({syndrome(block), 0}, pivots);
    if (repair.change != 0 || std::popcount(repair.suspects) > most_flips)
        return false;
    for (size_t i = 0; i < count; ++i)
        block[suspects[i].bit / 8] ^= ((repair.suspects >> i) & 1) << suspects[i].bit % 8;
    return true;
}

} // namespace gr::fastfade
