// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/rate_matching.h"

#include "dsp/require.h"
#include "fec/turbo_block.h"

namespace gr::fastfade {
namespace {

/// Values are written into rows of 32, after as many gaps as fill the last, and read by columns.
class SubBlock
{
public:
    explicit SubBlock(int count)
        : d_rows((count + columns - 1) / columns), d_gaps(d_rows * columns - count)
    {
    }
    int rows() const { return d_rows; }
    int size() const { return d_rows * columns; }
    /// Which value is read as number `index`; negative for a gap. Columns are read in the order of
    /// their reversed bits, from `first_column` on.
    int source(int index, int first_column = 0, int shift = 0) const
    {
        const int turn = (index / d_rows + first_column) % columns;
        int column = 0;
        for (int bit = 1; bit < columns; bit *= 2)
            column = 2 * column + ((turn & bit) != 0);
        return (index % d_rows * columns + column + shift) % size() - d_gaps;
    }
    static constexpr int columns = 32;

private:
    int d_rows;
    int d_gaps;
};

} // namespace

std::vector<uint32_t> turbo_sources(int block_bits, int filler_bits, int version, size_t sent_bits)
{
    require(turbo::block_size(block_bits) == block_bits && filler_bits >= 0 &&
                filler_bits < block_bits && version >= 0 && version < 4,
            "no turbo block has ", block_bits, " bits, ", filler_bits, " fillers and version ",
            version);
    const SubBlock block(static_cast<int>(turbo::codeword_bits(block_bits) / 3));
    std::vector<uint32_t> sources;
    sources.reserve(sent_bits);
    // The buffer has the input bits, and then the two parities by turns.
    for (int at = block.rows() * (24 * version + 2); sources.size() < sent_bits;
         at = (at + 1) % (3 * block.size())) {
        const int stream = at < block.size() ? 0 : 1 + at % 2;
        const int step = block.source(stream == 0 ? at : (at - block.size()) / 2, 0, stream / 2);
        if (step >= (stream == 2 ? 0 : filler_bits))
            sources.push_back(3 * step + stream);
    }
    return sources;
}

std::vector<uint32_t> convolutional_interleaver(int count)
{
    const SubBlock block(count);
    std::vector<uint32_t> sources;
    for (int index = 0; index < block.size(); ++index)
        if (const int source = block.source(index, SubBlock::columns / 2); source >= 0)
            sources.push_back(source);
    return sources;
}

std::vector<uint32_t> tail_biting_sources(int input_bits)
{
    const std::vector<uint32_t> steps = convolutional_interleaver(input_bits);
    std::vector<uint32_t> sources;
    for (uint32_t stream = 0; stream < 3; ++stream)
        for (const uint32_t step : steps)
            sources.push_back(3 * step + stream);
    return sources;
}

} // namespace gr::fastfade
