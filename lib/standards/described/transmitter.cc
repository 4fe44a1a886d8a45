// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/elementwise.h"
#include "dsp/require.h"
#include "frontend/frame_plan.h"
#include "grid/alamouti.h"
#include "grid/ofdm.h"
#include "grid/run.h"
#include "standards/described/packet_code.h"

#include <array>
#include <optional>
#include <random>

namespace gr::fastfade {
namespace {

class DescribedTransmitter : public FrameTransmitter
{
public:
    explicit DescribedTransmitter(Description description)
        : d_most_bytes(waveform_info(description).max_payload_bytes),
          d_plan(std::move(description)), d_fft_len(d_description.symbols.front().fft_len()),
          d_ports(port_count(d_description.symbols)), d_cells(d_ports * d_fft_len),
          d_transform(static_cast<int>(d_fft_len)), d_gain(steady_gain())
    {
        if (!d_description.crc.empty())
            d_code.emplace(d_description);
    }

    bool is_continuous() const override { return d_description.continuous; }
    int ports() const override { return d_ports; }

    std::vector<cf32> modulate(std::span<const uint8_t> payload) override
    {
        require_range("a payload's length in bytes", payload.size(), size_t{1}, d_most_bytes);
        const std::vector<uint8_t> bits = d_code ? d_code->encode(payload) : plain_bits(payload);
        std::span<const uint8_t> rest = bits;
        std::array<std::vector<cf32>, max_ports> sent;
        for (size_t row = 0; row < d_description.symbols.size(); ++row) {
            const SymbolLayout& layout = d_description.symbols[row];
            fill(layout, rest.first(layout.bit_count()));
            rest = rest.subspan(layout.bit_count());
            if (const double turn = d_turn + d_plan.turn(static_cast<int>(row)); turn != 0)
                for (cf32& cell : d_cells)
                    cell *= phasor(turn);
            const int guard = d_description.cp_lens[row];
            for (int port = 0; port < d_ports; ++port) {
                d_transform.modulate(cells_of(port), d_plan.has_prefix() ? guard : 0, sent[port]);
                sent[port].resize(sent[port].size() + (d_plan.has_prefix() ? 0 : guard));
            }
        }
        if (is_continuous())
            d_turn = std::remainder(d_turn + d_plan.rows() * d_description.symbol_turn_step, 1);
        std::vector<cf32> samples = std::move(sent[0]);
        samples.insert(samples.end(), sent[1].begin(), sent[1].end());
        // Bits that are not scrambled can make any peak. Scaling keeps even that undistorted.
        const float gain = std::min(d_gain, full_scale / peak_of(samples));
        for (cf32& sample : samples)
            sample *= gain;
        return samples;
    }

private:
    static constexpr float full_scale = 0.99F;

    std::span<cf32> cells_of(int port)
    {
        return std::span(d_cells).subspan(port * d_fft_len, d_fft_len);
    }

    /// Opaque cells get random values, from the ports that send the data.
    void fill(const SymbolLayout& layout, std::span<const uint8_t> bits)
    {
        const std::span<cf32> own = std::span(d_cells).first(layout.ports() * d_fft_len);
        layout.fill(bits, own);
        std::ranges::fill(std::span(d_cells).subspan(own.size()), cf32());
        const bool is_shared = layout.diversity() == Diversity::alamouti;
        for (int port = 0; port < (is_shared ? layout.ports() : 1); ++port)
            for (const int column : layout.opaque_columns())
                cells_of(port)[column] =
                    (is_shared ? alamouti_gain : 1) * phasor((2 * (d_random() % 4) + 1) / 8.0);
    }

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
        const auto size = static_cast<int>(d_fft_len);
        float peak = 0;
        std::vector<cf32> known_part;
        for (const SymbolLayout& layout : d_description.symbols) {
            known_part.clear();
            for (int port = 0; port < layout.ports(); ++port)
                d_transform.modulate({layout.known(port), d_fft_len}, 0, known_part);
            const float share =
                layout.diversity() == Diversity::alamouti ? alamouti_gain * alamouti_gain : 1;
            const float variance = share * elementwise().sum(layout.unknown_power(), size) /
                                   static_cast<float>(2 * size);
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
    FramePlan d_plan;
    const Description& d_description = d_plan.description();
    double d_turn = 0; ///< by which the next frame is turned
    size_t d_fft_len;
    int d_ports;
    std::vector<cf32> d_cells; ///< [ports, fft_len]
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
