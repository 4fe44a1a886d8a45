// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/burst/burst_transmitter.h"

#include "dsp/require.h"
#include "fec/crc.h"

namespace gr::fastfade {

BurstTransmitter::BurstTransmitter(std::unique_ptr<FrameFormat> format, TransmitterOptions options)
    : d_format(std::move(format)), d_options(std::move(options)),
      d_transform(d_format->shape().preamble.fft_len)
{
    // Refuses bad options now.
    const FrameHeader header = d_format->make_header(crc32_bytes + 1, d_options, 0);
    require(d_options.code == to_string(header.code), "this waveform has no code '", d_options.code,
            "': only comb has a choice, of convolutional or ldpc");
}

std::vector<cf32> BurstTransmitter::modulate(std::span<const uint8_t> payload)
{
    require_range("a payload's length in bytes", payload.size(), size_t{1},
                  d_format->shape().max_payload_bytes);
    return modulate_block(with_crc32(payload));
}

std::vector<cf32> BurstTransmitter::modulate_block(std::span<const uint8_t> block)
{
    const FrameShape& shape = d_format->shape();
    const FrameHeader header = d_format->make_header(block.size(), d_options, d_count++);
    std::vector<const SymbolLayout*> layouts = shape.head;
    d_format->payload_layouts(header, layouts);
    std::vector<uint8_t> bits;
    d_format->encode_header(header, bits);
    d_format->encode_payload(header, block, bits);

    std::vector<cf32> samples;
    samples.reserve(layouts.size() * shape.preamble.symbol_len() + 1);
    std::vector<cf32> cells(shape.preamble.fft_len);
    std::span<const uint8_t> rest = bits;
    cf32 overlap = 0; // the sample with which the last symbol would have gone on
    for (const SymbolLayout* layout : layouts) {
        layout->fill(rest.first(layout->bit_count()), cells);
        rest = rest.subspan(layout->bit_count());
        const size_t start = samples.size();
        d_transform.modulate(cells, shape.preamble.cp_len, samples);
        if (shape.blends_edges) {
            samples[start] = 0.5F * (samples[start] + overlap);
            overlap = samples[start + shape.preamble.cp_len];
        }
    }
    if (shape.blends_edges)
        samples.push_back(0.5F * overlap);

    // Some radios wrap around where others clip. Scaling keeps even the rare peak undistorted.
    float peak = 0;
    for (const cf32 sample : samples)
        peak = std::max({peak, std::abs(sample.real()), std::abs(sample.imag())});
    const float gain = std::min(shape.amplitude, 0.99F / peak);
    for (cf32& sample : samples)
        sample *= gain;
    return samples;
}

} // namespace gr::fastfade
