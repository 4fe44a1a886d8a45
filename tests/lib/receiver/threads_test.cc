// SPDX-License-Identifier: GPL-3.0-or-later
// The pipeline on several threads. ThreadSanitizer runs these too.
#include "dsp/fft.h"
#include "small_description.h"
#include "standards/dvbt/format.h"

namespace gr::fastfade {
namespace {

using ReceiverFactory = std::function<std::unique_ptr<FrameReceiver>(const ReceiverOptions&)>;

/// At about 20 dB, through two paths of which one turns.
std::vector<cf32> received_frames(FrameTransmitter& transmitter, int count)
{
    std::vector<cf32> sent(300);
    for (int frame = 0; frame < count; ++frame) {
        std::ranges::copy(transmitter.modulate(std::vector<uint8_t>(20, frame + 1)),
                          std::back_inserter(sent));
        sent.resize(sent.size() + (transmitter.is_continuous() ? 0 : 100));
    }
    std::vector<cf32> received = noise(sent.size(), 4);
    for (size_t t = 2; t < sent.size(); ++t)
        received[t] += 80.0F * (sent[t] + 0.3F * sent[t - 2] * cf32(turn(2e-4 * t)));
    return received;
}

std::vector<Frame> frames_from(FrameReceiver& receiver, std::span<const cf32> samples)
{
    std::vector<Frame> frames = receiver.push(samples);
    std::ranges::move(receiver.flush(), std::back_inserter(frames));
    return frames;
}

void expect_same_frames(FrameTransmitter& transmitter, int count, const ReceiverFactory& make,
                        ReceiverOptions options)
{
    const auto facts = [](const Frame& frame) {
        return std::tie(frame.sample, frame.status, frame.payload, frame.snr_db, frame.doppler_hz,
                        frame.iterations, frame.llrs, frame.view.response);
    };
    const std::vector<cf32> samples = received_frames(transmitter, count);
    options.threads = 3; // first, so that it is they who fill what is made on first use
    const std::vector<Frame> shared = frames_from(*make(options), samples);
    options.threads = 1;
    const std::vector<Frame> alone = frames_from(*make(options), samples);
    ASSERT_EQ(std::ranges::count(alone, "ok", &Frame::status), count);
    ASSERT_EQ(shared.size(), alone.size());
    for (size_t i = 0; i < alone.size(); ++i)
        EXPECT_TRUE(facts(shared[i]) == facts(alone[i])) << "frame " << i;
}

ReceiverFactory built_in(const char* waveform)
{
    return [=](const ReceiverOptions& options) { return FrameReceiver::make(waveform, options); };
}

TEST(Threads, BurstsAreTheSameForAnyNumber)
{
    expect_same_frames(*FrameTransmitter::make("comb128", {.code = "ldpc"}), 8, built_in("comb128"),
                       {.keep_view = true, .sound = true});
    expect_same_frames(*FrameTransmitter::make("80211a"), 8, built_in("80211a"), {});
}

TEST(Threads, AContinuousSignalIsTheSameForAnyNumber)
{
    Description description = small_description();
    description.continuous = true;
    description.crc = "crc32";
    description.code = "convolutional";
    expect_same_frames(
        *make_transmitter(description), 48,
        [&](const ReceiverOptions& options) { return make_receiver(description, options); }, {});
}

/// DVB-T 2k, QPSK 1/2, guard 1/32, with its pilots and TPS but random data.
std::vector<cf32> dvbt_samples()
{
    constexpr dvbt::Mode mode{2048, 64};
    std::string tps_bits = "00011010111101110010111"; // the sync word and the length
    tps_bits.resize(dvbt::frame_symbols, '0');
    tps_bits += "0110"; // the next frame's word is inverted
    const std::vector<SymbolLayout> layouts = dvbt::make_layouts(mode, Modulation::qpsk);
    const Fft fft(mode.fft_len);
    Plane<cf32> rows(2, mode.fft_len);
    std::mt19937 random(5);
    std::vector<cf32> samples;
    float tps_sign = 1;
    for (size_t n = 0; n < tps_bits.size(); ++n) {
        const SymbolLayout& layout = layouts[n % dvbt::pilot_phases];
        std::copy_n(layout.known(), mode.fft_len, rows[0]);
        for (const int column : layout.data_columns())
            rows[0][column] = cf32(turn(random() % 4 / 4.0 + 0.125));
        if (tps_bits[n] == '1')
            tps_sign = -tps_sign;
        for (const int carrier : dvbt::tps_carriers(mode))
            rows[0][mode.first_column() + carrier] = tps_sign * dvbt::reference_signs()[carrier];
        std::rotate(rows[0], rows[0] + mode.fft_len / 2, rows[0] + mode.fft_len);
        fft.inverse(rows[0], rows[1]);
        const cf32* const end = rows[1] + mode.fft_len;
        samples.insert(samples.end(), end - mode.cp_len, end);
        samples.insert(samples.end(), end - mode.fft_len, end);
    }
    return samples;
}

TEST(Threads, DvbtWindowsAreTheSameForAnyNumber)
{
    const std::vector<cf32> samples = dvbt_samples();
    const auto snrs_with = [&](int threads) {
        const auto receiver =
            FrameReceiver::make("dvbt", {.max_iterations = 1, .threads = threads, .clean = false});
        std::vector<double> snrs;
        for (const Frame& frame : frames_from(*receiver, samples))
            snrs.push_back(frame.snr_db);
        return snrs;
    };
    const std::vector<double> shared = snrs_with(3);
    EXPECT_GT(shared.size(), 1);
    EXPECT_EQ(shared, snrs_with(1));
}

TEST(Threads, LiveWorkersShareOnePacer)
{
    const std::vector<cf32> samples = received_frames(*FrameTransmitter::make("80211a"), 8);
    const auto receiver =
        FrameReceiver::make("80211a", {.sample_rate = 1, .threads = 3, .live = true});
    EXPECT_EQ(frames_from(*receiver, samples).size(), 8);
}

} // namespace
} // namespace gr::fastfade
