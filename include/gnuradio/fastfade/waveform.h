// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/frame.h>
#include <gnuradio/fastfade/sounding.h>

#include <memory>
#include <span>
#include <string>
#include <vector>

namespace gr::fastfade {

/// The fixed facts of a waveform.
struct WaveformInfo {
    std::string name;
    double sample_rate;        ///< its usual rate, in samples per second
    double occupied_bandwidth; ///< as a share of the sample rate
    size_t max_payload_bytes;  ///< 0 where we have no transmitter
};

const std::vector<WaveformInfo>& waveforms();
/// Throws std::invalid_argument, listing the names, where there is no such waveform.
const WaveformInfo& waveform_info(const std::string& name);

struct TransmitterOptions {
    std::string modulation = "qpsk";
    std::string code_rate = "1/2";      ///< gr-ofdm has no code, and ignores it
    bool scramble = false;              ///< gr-ofdm only: the others always scramble
    std::string code = "convolutional"; ///< or for comb "ldpc", which adds 256qam and the rate 5/6
};

/// Turns payloads into frames, at one sample per FFT bin, with I and Q within +-1.
class FrameTransmitter
{
public:
    static std::unique_ptr<FrameTransmitter> make(const std::string& waveform,
                                                  const TransmitterOptions& options = {});
    virtual ~FrameTransmitter() = default;

    /// Throws std::invalid_argument where the payload is empty or too long.
    virtual std::vector<cf32> modulate(std::span<const uint8_t> payload) = 0;
    /// Whether each frame must follow the last with no gap. The samples of a tuned one then lag
    /// its frames a little, and finish() gives the rest.
    virtual bool is_continuous() const { return false; }
    virtual std::vector<cf32> finish() { return {}; }
    /// With several, the samples are [ports, count]: all of the first one's, then the second's.
    virtual int ports() const { return 1; }
};

class Pacer;

struct ReceiverOptions {
    double sample_rate = 0; ///< scales the figures in Hz and seconds; 0 means the waveform's own
    std::string method = "auto";
    int max_iterations = 0; ///< bounds the effort spent on a frame; 0 means the method's own bound
    int threads = 1;
    bool keep_view = false;          ///< fill Frame::view
    std::string modulation = "qpsk"; ///< gr-ofdm only: its frames do not tell
    bool scramble = false;           ///< gr-ofdm only
    int antennas = 1;                ///< up to 4, on one clock
    /// Keep pace with sample_rate, by the clock: a receiver that lags sheds later passes, and then
    /// the least promising frames. What comes out then depends on the computer and its load.
    bool live = false;
    std::shared_ptr<Pacer> pacer = nullptr; ///< the library's own: leave it
    /// Take out narrowband interferers, impulses and the mirror image of IQ imbalance first.
    bool clean = true;
    bool sound = false; ///< keep the channel for FrameReceiver::take_soundings()

    /// Throws std::invalid_argument, naming the field and its allowed values.
    void validate() const;
};

/// Counts since a receiver was made, to diagnose a stream that gives no frames.
struct ReceiverCounters {
    uint64_t samples = 0;
    uint64_t non_finite_samples = 0; ///< replaced by zero
    uint64_t preambles = 0;
    uint64_t headers = 0;
    uint64_t good_frames = 0;
    uint64_t curtailed_frames = 0; ///< live: those denied their later passes, unless they passed
    uint64_t shed_frames = 0;      ///< live: those denied any, which have the status "shed"
    /// Those that had a narrowband interferer taken out, at the waveform's own rate.
    uint64_t notched_samples = 0;
    /// The interferers that were last seen, all the blanked samples, and the present image.
    Interference interference;
    /// How often an antenna that had lost samples alone was put back in step with the others.
    uint64_t realignments = 0;
    uint64_t doubled_frames = 0; ///< second copies from antennas out of step, which were dropped
};

/// Finds and decodes frames in a stream at one sample per FFT bin. What comes out does not depend
/// on how the stream is cut into calls.
class FrameReceiver
{
public:
    static std::unique_ptr<FrameReceiver> make(const std::string& waveform,
                                               const ReceiverOptions& options = {});
    virtual ~FrameReceiver() = default;

    /// Takes the next samples, and returns the frames that are now complete, in order.
    /// With several antennas they are [antennas, count]: all of the first one's, then the second's.
    virtual std::vector<Frame> push(std::span<const cf32> samples) = 0;
    /// Ends the stream, or marks a gap in it, and returns the remaining frames. Samples pushed
    /// afterwards are searched afresh, and Frame::sample counts on.
    virtual std::vector<Frame> flush() = 0;
    virtual ReceiverCounters counters() const = 0;
    /// How many push() takes.
    virtual int antennas() const { return 1; }
    /// With ReceiverOptions::sound, the symbols that were sounded since the last call, in order.
    virtual std::vector<SoundedSymbols> take_soundings() { return {}; }
};

} // namespace gr::fastfade
