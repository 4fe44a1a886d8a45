// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/block_code.h"
#include "frontend/find/preamble.h"

#include <gnuradio/fastfade/waveform.h>

#include <functional>
#include <optional>

namespace gr::fastfade {

/// What a frame's header says.
struct FrameHeader {
    size_t block_bytes = 0; ///< the payload and its CRC-32
    Modulation modulation = Modulation::qpsk;
    std::optional<CodeRate> code_rate;
    int sequence = -1;
    unsigned scrambler_state = 0; ///< where the transmitter chooses it, and the header does not say
    Code code = Code::convolutional; ///< where there is a code_rate
};

/// What all frames of a format have in common.
struct FrameShape {
    Preamble preamble;
    /// The symbols before the payload: known ones, and then the header's.
    std::vector<const SymbolLayout*> head;
    /// At the start, and not used for the channel: a radio's gain may still be changing, or their
    /// carriers are too sparse for the prefix.
    int unsettled_symbols = 0;
    int begin_column = 0; ///< the band that any symbol may use
    int end_column = 0;
    size_t max_payload_bytes = 0;
    float amplitude = 1; ///< of the sent samples, relative to a unitary transform of the cells
    bool blends_edges = false; ///< whether each symbol overlaps the next by a half-weighted sample
    bool is_scrambled = true;  ///< whether every data cell is as good as random
};

/// A packet waveform: its grid and its coding. It has no estimator or equaliser of its own.
///
/// A frame is a run of OFDM symbols: a preamble, a header, and the payload with its CRC-32. An
/// instance keeps working memory, so each thread needs its own.
class FrameFormat
{
public:
    virtual ~FrameFormat() = default;

    const FrameShape& shape() const { return d_shape; }

    /// The header of a transmitter's `count`-th frame. Throws where the options do not suit.
    virtual FrameHeader make_header(size_t block_bytes, const TransmitterOptions& options,
                                    uint64_t count) const = 0;
    /// Appends the bits that the header's cells carry.
    virtual void encode_header(const FrameHeader& header, std::vector<uint8_t>& sent) = 0;
    /// Nothing, where the header fails its check.
    virtual std::optional<FrameHeader> decode_header(std::span<const float> llrs) = 0;

    /// Appends the layouts of the payload's symbols, which live as long as this object.
    virtual void payload_layouts(const FrameHeader& header,
                                 std::vector<const SymbolLayout*>& layouts) = 0;
    /// Appends the bits that their cells carry.
    virtual void encode_payload(const FrameHeader& header, std::span<const uint8_t> block,
                                std::vector<uint8_t>& sent) = 0;
    /// Comes before a frame's first decode_payload(). Later ones may build on earlier ones.
    virtual void begin_payload(const FrameHeader& /*header*/) {}
    /// The most likely block, whether or not it passes its CRC.
    virtual void decode_payload(const FrameHeader& header, std::span<const float> llrs,
                                std::vector<uint8_t>& block) = 0;
    /// What the code says of each bit of the last decode_payload(); nothing where there is no code.
    virtual void feed_back(std::span<const float> llrs, std::vector<float>& extrinsic) = 0;
    /// The name of another format whose frames pose as this one's, where the payload's equalised
    /// cells show it; else null.
    virtual const char* other_format(const FrameHeader& /*header*/,
                                     std::span<const cf32> /*equalised*/)
    {
        return nullptr;
    }

protected:
    FrameShape d_shape;
};

using FormatFactory = std::function<std::unique_ptr<FrameFormat>()>;

/// A layout in which every carrier is a pilot: `cells` has fft_len values, by column.
SymbolLayout known_layout(std::span<const cf32> cells);

} // namespace gr::fastfade
