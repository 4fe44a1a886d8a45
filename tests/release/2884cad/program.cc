// SPDX-License-Identifier: GPL-3.0-or-later
// A user's program, written against all that release 2884cad added to the public headers. The
// program of baff5b4 uses the rest. It exits with the line of the first check that fails.
#include <gnuradio/fastfade/description.h>
#include <gnuradio/fastfade/fading_channel.h>
#include <gnuradio/fastfade/frame_synchroniser.h>
#include <gnuradio/fastfade/packet_receiver.h>
#include <gnuradio/fastfade/packet_transmitter.h>
#include <gnuradio/fastfade/receiver_stages.h>

#include <cstdlib>
#include <random>
#include <source_location>

using namespace gr::fastfade;

namespace {

const std::vector<uint8_t> payload{1, 2, 3};

void check(bool holds, std::source_location where = std::source_location::current())
{
    if (!holds)
        std::exit(static_cast<int>(where.line()));
}

class Pair : public FrameReceiver
{
public:
    std::vector<Frame> push(std::span<const cf32> /*samples*/) override { return {}; }
    std::vector<Frame> flush() override { return {}; }
    ReceiverCounters counters() const override
    {
        return {1, 2, 3, 4, 5, 6, 7, 8, {{{1e3, 0, 9}}, 10, -30.0}};
    }
    int antennas() const override { return 2; }
};

class Endless : public FrameTransmitter
{
public:
    std::vector<cf32> modulate(std::span<const uint8_t> /*payload*/) override { return {0}; }
    bool is_continuous() const override { return true; }
    std::vector<cf32> finish() override { return {0, 0}; }
};

/// Each antenna hears the same.
Frame receive(FrameReceiver& receiver, std::vector<cf32> samples)
{
    samples.insert(samples.begin(), 200, 0);
    samples.insert(samples.end(), 200, 0);
    std::vector<cf32> rows;
    for (int antenna = 0; antenna < receiver.antennas(); ++antenna)
        rows.insert(rows.end(), samples.begin(), samples.end());
    std::vector<Frame> frames = receiver.push(rows);
    for (const Frame& frame : receiver.flush())
        frames.push_back(frame);
    return frames.at(0);
}

void use_ldpc_and_antennas()
{
    const ReceiverOptions options{0, "auto", 0, 1, false, "qpsk", false, 2, false};
    const Tuning tuning{2e6, 0.85, 0, 0, 0.99};
    TunedReceiver receiver(FrameReceiver::make("comb128", options), tuning);
    const auto transmitter = FrameTransmitter::make("comb128", {"256qam", "5/6", false, "ldpc"});
    const Frame frame = receive(receiver, transmitter->modulate(payload));
    check(frame.ok && frame.payload == payload && frame.code == "ldpc");
    check(frame.modulation == to_string(Modulation::qam256) && frame.antenna_snr_db.size() == 2);
    check(!frame.doppler_resolved && frame.interference.interferers.empty());
    check(options.antennas <= max_antennas && !options.live && tuning.least_oversampling < 1);
    check(!transmitter->is_continuous() && transmitter->finish().empty());
    check(Endless().finish().size() == 2);

    const ReceiverCounters counts = Pair().counters();
    check(counts.curtailed_frames == 6 && counts.shed_frames == 7 && counts.notched_samples == 8);
    const Interference& found = counts.interference;
    const Interferer& tone = found.interferers.at(0);
    check(tone.frequency_hz == 1e3 && tone.bandwidth_hz == 0 && tone.power_db == 9);
    check(found.blanked_samples == 10 && found.iq_image_db == -30.0);
}

/// Known cells on every `spacing`-th carrier, and data of two constellations between them.
SymbolLayout layout_with_pilots(int spacing)
{
    DataCarriers lower{{}, Constellation(Modulation::qpsk)};
    DataCarriers upper{.carriers = {}, .constellation = Constellation(std::vector<cf32>{1, -1})};
    std::vector<int> carriers;
    std::vector<cf32> values;
    std::mt19937 random(spacing);
    for (int carrier = -24; carrier <= 24; ++carrier) {
        if (carrier % spacing == 0) {
            carriers.push_back(carrier);
            values.emplace_back(random() % 2 == 0 ? 1 : -1);
        } else {
            (carrier < 0 ? lower : upper).carriers.push_back(carrier);
        }
    }
    if (spacing == 1)
        return {64, {}, lower.constellation, carriers, values};
    return {64, {lower, upper}, carriers, values};
}

Description use_layouts()
{
    const SymbolLayout preamble = layout_with_pilots(1);
    const SymbolLayout data = layout_with_pilots(4);
    check(data.constellations().size() == 2 && data.bit_count() == 54 && max_fft_len >= 32768);
    check(data.constellation_at(33).modulation() == Modulation::custom);
    const Grid grid = Grid::with_prefixes({20, 16, 16}, {data, data}, {preamble});
    check(grid.cp_len() == 16 && grid.cp_len_at(0) == 20 && !grid.has_even_prefixes());
    check(ofdm_demodulator::make(grid, "start", 2) != nullptr);
    return {"mine", 1e6, {preamble, data, data, data}, {20, 16, 16, 16}, false, 0, "", "", "1/2"};
}

void use_descriptions(const Description& plain)
{
    check(waveform_info(plain).name == plain.name && plain.symbols.size() == plain.cp_lens.size());
    check(plain.sample_rate == 1e6 && !plain.continuous && plain.max_offset_hz == 0);
    const std::vector<cf32> samples = make_transmitter(plain)->modulate(payload);
    const Frame frame = receive(*make_receiver(plain), samples);
    check(frame.symbols.size() == 108 && frame.llrs.size() == 162 && frame.bits.at(7) == 1);

    const FrameDecoder decoder = [](std::span<const float> llrs) {
        Decoded decoded{false, {}, {42}};
        decoded.ok = llrs[7] > 0 && decoded.extrinsic.empty() && !decoded.payload.empty();
        return decoded;
    };
    const Frame decoded = receive(*make_receiver(plain, {}, decoder), samples);
    check(decoded.ok && decoded.payload.at(0) == 42);

    Description coded = plain;
    coded.crc = "crc16";
    coded.code = "convolutional";
    coded.code_rate = "2/3";
    const auto packet = make_transmitter(coded)->modulate(payload);
    check(receive(*make_receiver(coded), packet).payload == payload);
}

void use_blocks(const Description& description)
{
    const frame_synchroniser::sptr block = frame_synchroniser::make(description, 2e6, 0, "go", 2);
    block->set_tuning(4e6, 1e5);
    check(frame_synchroniser::make(description) != nullptr);
    check(frame_synchroniser::grid(description).fft_len() == 64);
    const PacketTransmitterOptions options{{}, 100, false, "length", 50};
    check(packet_transmitter::make(description, options) && options.lead == 50);
    check(packet_receiver::make(make_receiver(description), {}) != nullptr);

    const ChannelFaults::Narrowband tone{.frequency = 0.1, .bandwidth = 0, .drift = 0, .power = 1};
    const ChannelFaults::Impulses impulses{.rate = 1e-4, .samples = 3, .power = 10};
    const ChannelFaults::GainSteps steps{.gain = 2, .samples = 1000};
    const ChannelFaults faults{
        .interferers = {tone}, .impulses = impulses, .gain_steps = steps, .q_gain = {1, 0.1}};
    const ChannelSettings first{{{0, Sinusoids{{0.5}, {1}}}}, {1e-4, 0, 0, 0.01, faults}, 7, 0};
    ChannelSettings second = first;
    second.antenna = 1;
    check(fading_channel::make_array({first, second}) && second.conditions.faults.q_gain != 1.0);
}

} // namespace

int main()
{
    use_ldpc_and_antennas();
    const Description description = use_layouts();
    use_descriptions(description);
    use_blocks(description);
}
