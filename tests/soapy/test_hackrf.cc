// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR driver that stands in for a HackRF: whole megasamples, 8 bits, a DC spike, overflows,
// no clock, and a DAC that wraps. The environment sets it up, so flowgraphs run unchanged:
//   TEST_HACKRF_FOLDER    without it there is no radio. It holds air.cf32, which is received, and
//                         gets sent.sc8 and settings.txt.
//   TEST_HACKRF_AIR_HZ    the centre of air.cf32, which must be at the rate that the radio is set
//   to TEST_HACKRF_OVERFLOW  "FIRST COUNT": the samples of air.cf32 that are lost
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

std::string setting(const char* name)
{
    const char* value = std::getenv(name);
    return value != nullptr ? value : "";
}

class TestHackrf : public SoapySDR::Device
{
public:
    TestHackrf()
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
    void setSampleRate(int, size_t, double rate) override { d_rate = note("rate", rate); }
    double getSampleRate(int, size_t) const override { return d_rate; }
    std::vector<double> listBandwidths(int, size_t) const override { return {1.75e6, 28e6}; }
    void setBandwidth(int, size_t, double width) override { note("bandwidth", width); }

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
    size_t getStreamMTU(Stream*) const override { return 131072; }
    int activateStream(Stream*, int, long long, size_t) override
    {
        note("active", 1);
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
        if (!d_air.read(reinterpret_cast<char*>(out), std::streamsize(count * sizeof(cf32))))
            pace(count);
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
        return static_cast<int>(count);
    }

    int writeStream(Stream*, const void* const* buffers, size_t count, int&, long long,
                    long) override
    {
        const auto* parts = static_cast<const float*>(buffers[0]);
        std::string levels(2 * count, 0);
        std::transform(parts, parts + levels.size(), levels.begin(),
                       [](float part) { return static_cast<char>(static_cast<int>(part * 127)); });
        d_sent << levels << std::flush;
        pace(count);
        return static_cast<int>(count);
    }

private:
    double note(const std::string& name, double value)
    {
        d_log << name << ' ' << value << '\n' << std::flush;
        return value;
    }
    void pace(size_t count) const
    {
        std::this_thread::sleep_for(std::chrono::duration<double>(double(count) / d_rate));
    }

    const std::string d_folder = setting("TEST_HACKRF_FOLDER");
    std::ifstream d_air{d_folder + "/air.cf32", std::ios::binary};
    std::ofstream d_sent{d_folder + "/sent.sc8", std::ios::binary};
    std::ofstream d_log{d_folder + "/settings.txt"};
    std::map<std::string, double> d_gains{{"LNA", 0}, {"AMP", 0}, {"VGA", 0}};
    double d_air_hz = 0;
    double d_tuned_hz = 0;
    double d_rate = 10e6;
    size_t d_position = 0;
    size_t d_first_lost = 0;
    size_t d_lost_count = 0;
};

SoapySDR::KwargsList find(const Kwargs&)
{
    if (setting("TEST_HACKRF_FOLDER").empty())
        return {};
    return {Kwargs{{"label", "Test HackRF"}}};
}

SoapySDR::Device* make(const Kwargs& arguments)
{
    if (find(arguments).empty())
        throw std::runtime_error("no hackrf device matches");
    return new TestHackrf;
}

const SoapySDR::Registry registration("hackrf", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
