// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/turbo_engine.h"
#include "sync/symbol_reader.h"
#include "waveform/burst/frame_format.h"

namespace gr::fastfade {

/// A frame whose header has been read, on its way through a BurstDecoder.
struct Burst {
    FrameHeader header;
    std::vector<const SymbolLayout*> layouts; ///< from the first settled symbol on
    std::vector<SymbolLayout> known_header;   ///< what the header's layouts point to
    std::vector<cf32> samples;                ///< from that symbol's FFT window on
    Impairments impairments;
    bool is_cut_off = false;
    /// What to try first, which the decoder replaces by what it finds.
    double spread = 0;
    bool has_phase_noise = false;
    Frame frame;
};

/// Decodes the frames of a format with a TurboEngine, spending on each only the passes that it
/// takes for the CRC to hold.
class BurstDecoder
{
public:
    BurstDecoder(std::unique_ptr<FrameFormat> format, const ReceiverOptions& options);

    const FrameShape& shape() const { return d_format->shape(); }
    /// The samples that `symbols` symbols need, from the first one's FFT window on.
    int samples_needed(int symbols) const;

    /// Fills in the burst's header and layouts, unless the header fails its check.
    /// \param samples begin with the FFT window of the first settled symbol
    bool read_header(const cf32* samples, Burst& burst);
    /// Fills in the rest of the burst's frame.
    void read_payload(Burst& burst);

private:
    std::optional<FrameHeader> decode_header();
    bool passes(const Burst& burst);
    bool iterate(const Burst& burst, int most_passes);
    bool try_faster_channels(const Burst& burst);
    bool track_again(Burst& burst);
    bool run_engine(Burst& burst);
    bool run_other_method(const Burst& burst);
    void keep_view(FrameView& view) const;
    void describe(Burst& burst, const ChannelReport& report) const;

    std::unique_ptr<FrameFormat> d_format;
    ReceiverOptions d_options;
    SymbolReader d_reader;
    TurboEngine d_engine;
    int d_passes = 0;

    AlignedVector<cf32> d_cells;
    std::vector<float> d_llrs;
    std::vector<float> d_feedback;
    std::vector<uint8_t> d_bits;
    std::vector<uint8_t> d_block;
    Detection d_detection;
};

} // namespace gr::fastfade
