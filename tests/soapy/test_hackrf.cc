// SPDX-License-Identifier: GPL-3.0-or-later
// SoapySDR drivers that stand in for radios.
//
// "hackrf" has whole megasamples, 8 bits, a DC spike, a filter that rounds down, overflows, no
// clock, a DAC that wraps, and a transmit queue that stopping discards.
// "quirky" adds other radios' ways: an AGC that starts on and losses that it does not report, as a
// Pluto, and a time that counts from zero, as an RTL-SDR and a Lime. It has a choice of
// references.
// "twin" has two channels in one stream, as a Lime. The second receives air1.cf32.
// "plutosdr" is a stock Pluto: it reports 70 MHz to 6 GHz, and outside 325 MHz to 3.8 GHz stays
// where it was with no error. It cuts gains to whole decibels, and starts loud.
//
// The environment sets them up, so flowgraphs run unchanged:
//   TEST_HACKRF_FOLDER    without it there is no radio. It holds air.cf32, which every stream
//                         receives from its start, and gets sent.sc8 and settings.txt.
//   TEST_HACKRF_AIR_HZ    the centre of air.cf32, which must be at the radio's rate
//   TEST_HACKRF_OVERFLOW  "FIRST COUNT": the samples of air.cf32 that are lost
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <complex>
#include <fstream>
#include <numbers>
#include <sstream>
#include <thread>
#include <utility>

namespace {

using cf32 = std::complex<float>;
using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;

constexpr size_t buffer_samples = 131072;
constexpr size_t queued_buffers = 15 + 4; // SoapyHackRF's ring, and libhackrf's USB transfers

std::string setting(const char* name)
{
    const char* value = std::getenv(name);
    return value != nullptr ? value : "";
}

class TestHackrf : public SoapySDR::Device
{
public:
    /// \param suffix of its files' names
    explicit TestHackrf(std::string suffix = "") : d_suffix(std::move(suffix))
    {
        d_log.precision(12);
        std::istringstream(setting("TEST_HACKRF_AIR_HZ")) >> d_air_hz;
        std::istringstream(setting("TEST_HACKRF_OVERFLOW")) >> d_first_lost >> d_lost_count;
    }

    size_t getNumChannels(int) const override { return 1; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"TX/RX"}; }

    std::vector<double> listSampleRates(int, size_t) const override
    {
        std::vector<double> rates;
        for (int megahertz = 1; megahertz <= 20; ++megahertz)
            rates.push_back(megahertz * 1e6);
        return rates;
    }
    void setSampleRate(int direction, size_t channel, double rate) override
    {
        d_rate = note("rate", rate);
        setBandwidth(direction, channel, 0);
    }
    double getSampleRate(int, size_t) const override { return d_rate; }

    std::vector<double> listBandwidths(int, size_t) const override
    {
        return {1.75e6, 2.5e6, 3.5e6, 5e6,  5.5e6, 6e6,  7e6,  8e6,
                9e6,    10e6,  12e6,  14e6, 15e6,  20e6, 24e6, 28e6};
    }
    void setBandwidth(int direction, size_t channel, double width) override
    {
        const auto widths = listBandwidths(direction, channel);
        const auto above = std::ranges::upper_bound(widths, width > 0 ? width : 0.75 * d_rate);
        d_filter_hz = note("bandwidth", above == widths.begin() ? *above : *std::prev(above));
    }
    double getBandwidth(int, size_t) const override { return d_filter_hz; }

    std::vector<std::string> listFrequencies(int, size_t) const override { return {"RF"}; }
    RangeList getFrequencyRange(int, size_t, const std::string&) const override
    {
        return {{0, 7250e6}};
    }
    void setFrequency(int, size_t, const std::string&, double hertz, const Kwargs&) override
    {
        d_tuned_hz = note("frequency", hertz);
    }
    double getFrequency(int, size_t, const std::string&) const override { return d_tuned_hz; }

    std::vector<std::string> listGains(int direction, size_t) const override
    {
        if (direction == SOAPY_SDR_TX)
            return {"VGA", "AMP"};
        return {"LNA", "AMP", "VGA"};
    }
    Range getGainRange(int direction, size_t, const std::string& name) const override
    {
        const double vga_db = direction == SOAPY_SDR_TX ? 47 : 62;
        return {0, name == "AMP" ? 14 : name == "LNA" ? 40 : vga_db};
    }
    void setGain(int, size_t, const std::string& name, double gain) override
    {
        d_gains[name] = note(name, gain);
    }
    double getGain(int, size_t, const std::string& name) const override { return d_gains.at(name); }

    std::vector<std::string> getStreamFormats(int, size_t) const override
    {
        return {SOAPY_SDR_CF32};
    }
    Stream* setupStream(int, const std::string&, const std::vector<size_t>&, const Kwargs&) override
    {
        return reinterpret_cast<Stream*>(this);
    }
    size_t getStreamMTU(Stream*) const override { return buffer_samples; }
    int activateStream(Stream*, int, long long, size_t) override
    {
        note("active", 1);
        d_started = std::chrono::steady_clock::now();
        d_position = 0;
        d_queue.clear();
        d_air.clear();
        d_air.seekg(0);
        return 0;
    }

    int readStream(Stream*, void* const* buffers, size_t count, int& flags, long long&,
                   long) override
    {
        flags = 0;
        if (d_lost_count > 0 && d_position == d_first_lost) {
            d_position += std::exchange(d_lost_count, 0);
            d_air.seekg(static_cast<std::streamoff>(d_position * sizeof(cf32)));
            return SOAPY_SDR_OVERFLOW;
        }
        if (d_lost_count > 0)
            count = std::min(count, d_first_lost - d_position);
        auto* out = static_cast<cf32*>(buffers[0]);
        std::fill_n(out, count, cf32{});
        d_air.read(reinterpret_cast<char*>(out), std::streamsize(count * sizeof(cf32)));
        const double step = 2 * std::numbers::pi * (d_air_hz - d_tuned_hz) / d_rate;
        const auto convert = [](float part) {
            return std::clamp(std::round(part * 128), -128.0F, 127.0F) / 128;
        };
        for (size_t n = 0; n < count; ++n, ++d_position) {
            cf32 value{0.12F, -0.08F};
            if (out[n] != cf32{})
                value += out[n] * cf32(std::polar(1.0, step * static_cast<double>(d_position)));
            out[n] = {convert(value.real()), convert(value.imag())};
        }
        keep_pace();
        return static_cast<int>(count);
    }

    /// The queue is always full, as behind a fast computer: a buffer leaves when it is pushed out.
    int writeStream(Stream*, const void* const* buffers, size_t count, int&, long long,
                    long) override
    {
        const auto* parts = static_cast<const float*>(buffers[0]);
        std::string levels(2 * count, 0);
        std::transform(parts, parts + levels.size(), levels.begin(),
                       [](float part) { return static_cast<char>(static_cast<int>(part * 127)); });
        d_queue += levels;
        while (d_queue.size() >= 2 * (queued_buffers + 1) * buffer_samples) {
            d_sent.write(d_queue.data(), 2 * buffer_samples).flush();
            d_queue.erase(0, 2 * buffer_samples);
            d_position += buffer_samples;
        }
        keep_pace();
        return static_cast<int>(count);
    }

protected:
    double elapsed_s() const { return static_cast<double>(d_position) / d_rate; }
    double note(const std::string& name, double value)
    {
        d_log << name << ' ' << value << '\n' << std::flush;
        return value;
    }

private:
    void keep_pace() const
    {
        std::this_thread::sleep_until(d_started + std::chrono::duration<double>(elapsed_s()));
    }

    const std::string d_suffix;
    const std::string d_folder = setting("TEST_HACKRF_FOLDER");
    std::ifstream d_air{d_folder + "/air" + d_suffix + ".cf32", std::ios::binary};
    std::ofstream d_sent{d_folder + "/sent" + d_suffix + ".sc8", std::ios::binary};
    std::ofstream d_log{d_folder + "/settings" + d_suffix + ".txt"};
    std::map<std::string, double> d_gains{{"LNA", 0}, {"AMP", 0}, {"VGA", 0}};
    double d_air_hz = 0;
    double d_tuned_hz = 0;
    double d_rate = 10e6;
    double d_filter_hz = 0;
    std::chrono::steady_clock::time_point d_started;
    std::string d_queue;
    size_t d_position = 0;
    size_t d_first_lost = 0;
    size_t d_lost_count = 0;
};

class QuirkyRadio : public TestHackrf
{
public:
    explicit QuirkyRadio(std::string suffix = "") : TestHackrf(std::move(suffix))
    {
        note("agc", 1);
    }

    bool hasGainMode(int, size_t) const override { return true; }
    void setGainMode(int, size_t, bool automatic) override { note("agc", automatic ? 1 : 0); }
    bool hasHardwareTime(const std::string&) const override { return true; }

    std::vector<std::string> listClockSources() const override { return {"internal", "external"}; }
    void setClockSource(const std::string& source) override { d_clock_source = source; }
    std::string getClockSource() const override { return d_clock_source; }

    int readStream(Stream* stream, void* const* buffers, size_t count, int& flags,
                   long long& time_ns, long timeout_us) override
    {
        time_ns = std::llround(elapsed_s() * 1e9);
        const int read = TestHackrf::readStream(stream, buffers, count, flags, time_ns, timeout_us);
        flags = SOAPY_SDR_HAS_TIME;
        return read == SOAPY_SDR_OVERFLOW ? SOAPY_SDR_TIMEOUT : read;
    }

private:
    std::string d_clock_source = "internal";
};

class TwinRadio : public QuirkyRadio
{
public:
    size_t getNumChannels(int) const override { return 2; }

    void setSampleRate(int direction, size_t channel, double rate) override
    {
        of(channel).TestHackrf::setSampleRate(direction, 0, rate);
    }
    void setBandwidth(int direction, size_t channel, double width) override
    {
        of(channel).TestHackrf::setBandwidth(direction, 0, width);
    }
    void setFrequency(int direction, size_t channel, const std::string& name, double hertz,
                      const Kwargs& arguments) override
    {
        of(channel).TestHackrf::setFrequency(direction, 0, name, hertz, arguments);
    }
    void setGain(int direction, size_t channel, const std::string& name, double gain) override
    {
        of(channel).TestHackrf::setGain(direction, 0, name, gain);
    }
    double getFrequency(int direction, size_t channel, const std::string& name) const override
    {
        return (channel == 0 ? *this : d_second).TestHackrf::getFrequency(direction, 0, name);
    }
    double getGain(int direction, size_t channel, const std::string& name) const override
    {
        return (channel == 0 ? *this : d_second).TestHackrf::getGain(direction, 0, name);
    }
    void setGainMode(int direction, size_t channel, bool automatic) override
    {
        of(channel).QuirkyRadio::setGainMode(direction, 0, automatic);
    }

    Stream* setupStream(int direction, const std::string& format,
                        const std::vector<size_t>& channels, const Kwargs& arguments) override
    {
        d_streams_both = channels.size() == 2;
        return QuirkyRadio::setupStream(direction, format, channels, arguments);
    }
    int activateStream(Stream* stream, int flags, long long time_ns, size_t count) override
    {
        d_second.activateStream(stream, flags, time_ns, count);
        return QuirkyRadio::activateStream(stream, flags, time_ns, count);
    }
    int readStream(Stream* stream, void* const* buffers, size_t count, int& flags,
                   long long& time_ns, long timeout_us) override
    {
        if (d_streams_both)
            d_second.readStream(stream, buffers + 1, count, flags, time_ns, timeout_us);
        return QuirkyRadio::readStream(stream, buffers, count, flags, time_ns, timeout_us);
    }

private:
    QuirkyRadio& of(size_t channel) { return channel == 0 ? *this : d_second; }

    QuirkyRadio d_second{"1"};
    bool d_streams_both = false;
};

class StockPluto : public TestHackrf
{
public:
    StockPluto() { TestHackrf::setFrequency(SOAPY_SDR_TX, 0, "RF", 2.4e9, {}); }

    std::vector<std::string> listAntennas(int direction, size_t) const override
    {
        return {direction == SOAPY_SDR_TX ? "A" : "A_BALANCED"};
    }
    RangeList getSampleRateRange(int, size_t) const override { return {{25e6 / 384, 61.44e6}}; }
    std::vector<double> listBandwidths(int, size_t) const override
    {
        return {0.2e6, 1e6, 2e6, 3e6, 4e6, 5e6, 6e6, 7e6, 8e6, 9e6, 10e6};
    }

    RangeList getFrequencyRange(int, size_t, const std::string&) const override
    {
        return {{70e6, 6e9}};
    }
    void setFrequency(int direction, size_t channel, const std::string& name, double hertz,
                      const Kwargs& arguments) override
    {
        constexpr double synthesiser_error_hz = -2;
        if (hertz >= 325e6 && hertz <= 3.8e9)
            TestHackrf::setFrequency(direction, channel, name, hertz + synthesiser_error_hz,
                                     arguments);
    }

    std::vector<std::string> listGains(int, size_t) const override { return {"PGA"}; }
    Range getGainRange(int direction, size_t, const std::string&) const override
    {
        return {0, direction == SOAPY_SDR_TX ? 89.0 : 73.0};
    }
    void setGain(int, size_t, const std::string& name, double gain) override
    {
        d_gain = note(name, std::trunc(gain));
    }
    double getGain(int, size_t, const std::string&) const override { return d_gain; }

private:
    double d_gain = 71;
};

SoapySDR::KwargsList find(const Kwargs&)
{
    if (setting("TEST_HACKRF_FOLDER").empty())
        return {};
    return {Kwargs{{"label", "Test HackRF"}}};
}

template <typename Radio>
SoapySDR::Device* make(const Kwargs& arguments)
{
    if (find(arguments).empty())
        throw std::runtime_error("no hackrf device matches");
    return new Radio;
}

const SoapySDR::Registry hackrf("hackrf", &find, &make<TestHackrf>, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry quirky("quirky", &find, &make<QuirkyRadio>, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry pluto("plutosdr", &find, &make<StockPluto>, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry twin("twin", &find, &make<TwinRadio>, SOAPY_SDR_ABI_VERSION);

} // namespace
