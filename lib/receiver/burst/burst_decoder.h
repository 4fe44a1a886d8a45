// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/report.h"
#include "frontend/symbol_reader.h"
#include "policy/schedule.h"
#include "receiver/burst/frame_format.h"

namespace gr::fastfade {

/// A frame whose header has been read, on its way through a BurstDecoder.
struct Burst {
    FrameHeader header;
    std::vector<const SymbolLayout*> layouts; ///< from the first settled symbol on
    std::vector<SymbolLayout> known_header;   ///< what the header's layouts point to
    std::vector<cf32> samples; ///< [antennas, count], from that symbol's FFT window on
    Impairments impairments;
    PerAntenna<cf32> dc_offsets{}; ///< of each antenna but the first, whose is in `impairments`
    bool is_cut_off = false;
    double header_snr = 0; ///< per cell, of the best antenna
    LinkState link;        ///< what to try first, which the decoder replaces by what it finds
    Frame frame;
};

/// Decodes the frames of a format with an Engine, spending on each only the passes that it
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
    /// \param stride  from one antenna's samples to the next one's
    bool read_header(const cf32* samples, Burst& burst, size_t stride = 0);
    /// Fills in the rest of the burst's frame.
    void read_payload(Burst& burst);

private:
    Run read_cells(const cf32* samples, size_t stride, const Burst& burst);
    Outcome run_other_method(const Run& run, const Burst& burst);
    void keep_view(FrameView& view) const;
    void describe(Burst& burst, const ChannelReport& report) const;

    std::unique_ptr<FrameFormat> d_format;
    ReceiverOptions d_options;
    SymbolReader d_reader;
    Engine d_engine;
    ChannelMeter d_meter;

    AlignedVector<cf32> d_cells;
    AlignedVector<cf32> d_antenna_cells;
    std::vector<uint8_t> d_bits;
    std::vector<uint8_t> d_block;
    Detection d_detection;
};

} // namespace gr::fastfade
