// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/elementwise.h"
#include "dsp/require.h"
#include "grid/ofdm.h"
#include "standards/described/packet_code.h"

#include <optional>
#include <random>

namespace gr::fastfade {
namespace {

class DescribedTransmitter : public FrameTransmitter
{
public:
    explicit DescribedTransmitter(Description description)
        : d_most_bytes(waveform_info(description).max_payload_bytes),
          d_description(std::move(description)), d_cells(d_description.symbols.front().fft_len()),
          d_transform(static_cast<int>(d_cells.size())), d_gain(steady_gain())
    {
        if (!d_description.crc.empty())
            d_code.emplace(d_description);
    }

    bool is_continuous() const override { return d_description.continuous; }

    std::vector<cf32> modulate(std::span<const uint8_t> payload) override
    {
        require_range("a payload's length in bytes", payload.size(), size_t{1}, d_most_bytes);
        const std::vector<uint8_t> bits = d_code ? d_code->encode(payload) : plain_bits(payload);
        std::span<const uint8_t> rest = bits;
        std::vector<cf32> samples;
        for (size_t row = 0; row < d_description.symbols.size(); ++row) {
            const SymbolLayout& layout = d_description.symbols[row];
            layout.fill(rest.first(layout.bit_count()), d_cells);
            rest = rest.subspan(layout.bit_count());
            for (const int column : layout.opaque_columns())
                d_cells[column] = phasor((2 * (d_random() % 4) + 1) / 8.0);
            d_transform.modulate(d_cells, d_description.cp_lens[row], samples);
        }
        // Bits that are not scrambled can make any peak. Scaling keeps even that undistorted.
        const float gain = std::min(d_gain, full_scale / peak_of(samples));
        for (cf32& sample : samples)
            sample *= gain;
        return samples;
    }

private:
    static constexpr float full_scale = 0.99F;

    static float peak_of(std::span<const cf32> samples)
    {
        float peak = 0;
        for (const cf32 sample : samples)
            peak = std::max({peak, std::abs(sample.real()), std::abs(sample.imag())});
        return peak;
    }

    /// The gain at which a frame of random bits fits, so that the level does not step between them.
    float steady_gain()
    {
        constexpr float deviations = 6; // of I or Q: passed once in 5e8 samples
        const auto size = static_cast<int>(d_cells.size());
        float peak = 0;
        std::vector<cf32> known_part;
        for (const SymbolLayout& layout : d_description.symbols) {
            known_part.clear();
            d_transform.modulate({layout.known(), d_cells.size()}, 0, known_part);
            const float variance =
                elementwise().sum(layout.unknown_power(), size) / static_cast<float>(2 * size);
            peak = std::max(peak, peak_of(known_part) + deviations * std::sqrt(variance));
        }
        return full_scale / peak;
    }

    std::vector<uint8_t> plain_bits(std::span<const uint8_t> payload)
    {
        std::vector<uint8_t> bits(frame_bit_count(d_description));
        for (size_t i = 0; i < bits.size(); ++i)
            bits[i] = (i / 8 < payload.size() ? payload[i / 8] >> (7 - i % 8) : d_random()) & 1;
        return bits;
    }

    size_t d_most_bytes;
    Description d_description;
    std::vector<cf32> d_cells;
    OfdmTransform d_transform;
    float d_gain;
    std::optional<PacketCode> d_code;
    std::mt19937 d_random;
};

} // namespace

std::unique_ptr<FrameTransmitter> make_transmitter(Description description)
{
    return std::make_unique<DescribedTransmitter>(std::move(description));
}

} // namespace gr::fastfade
