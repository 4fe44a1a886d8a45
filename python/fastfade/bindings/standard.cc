// SPDX-License-Identifier: GPL-3.0-or-later
// A standard that is written in Python, as a receiver and a transmitter: see
// _standards/standard.py.
#include "bindings.h"

#include "frontend/tune/downconverter.h"
#include "standards/described/protocol.h"

namespace gr::fastfade {
namespace {

class StandardReceiver final : public FrameReceiver
{
public:
    StandardReceiver(const py::object& receiver, int antennas)
        : d_receiver(held_by_any_thread(receiver)), d_antennas(antennas)
    {
    }

    std::vector<Frame> push(std::span<const cf32> samples) override
    {
        const py::gil_scoped_acquire locked;
        const py::ssize_t count = std::ssize(samples) / d_antennas;
        const py::capsule lent(this, [](void* /*owner*/) {}); // the receiver copies what it keeps
        const Array<cf32> rows({py::ssize_t{d_antennas}, count}, samples.data(), lent);
        return counted(d_receiver->attr("push")(rows), count);
    }

    std::vector<Frame> flush() override
    {
        const py::gil_scoped_acquire locked;
        return counted(d_receiver->attr("flush")(), 0);
    }

    // Without the GIL, as a block may ask for these under a lock that Python is waiting for.
    std::vector<SoundedSymbols> take_soundings() override { return std::exchange(d_soundings, {}); }
    ReceiverCounters counters() const override { return d_counters; }
    int antennas() const override { return d_antennas; }

private:
    std::vector<Frame> counted(const py::object& given, uint64_t samples)
    {
        auto frames = given.cast<std::vector<Frame>>();
        auto counters = d_receiver->attr("counters")().cast<ReceiverCounters>();
        counters.samples = d_counters.samples + samples;
        counters.good_frames =
            d_counters.good_frames + std::ranges::count(frames, true, &Frame::ok);
        d_counters = std::move(counters);
        for (const py::handle each : d_receiver->attr("take_soundings")())
            d_soundings.push_back(std::move(each.cast<SoundedSymbols&>()));
        return frames;
    }

    std::shared_ptr<py::object> d_receiver;
    int d_antennas;
    ReceiverCounters d_counters;
    std::vector<SoundedSymbols> d_soundings;
};

/// It is called with the GIL held: no block takes one.
class StandardTransmitter final : public FrameTransmitter
{
public:
    explicit StandardTransmitter(py::object transmitter) : d_transmitter(std::move(transmitter)) {}

    std::vector<cf32> modulate(std::span<const uint8_t> payload) override
    {
        const py::bytes bytes(reinterpret_cast<const char*>(payload.data()), payload.size());
        return copied(d_transmitter.attr("modulate")(bytes));
    }
    std::vector<cf32> finish() override { return copied(d_transmitter.attr("finish")()); }
    bool is_continuous() const override { return true; }
    int ports() const override { return d_transmitter.attr("ports").cast<int>(); }

private:
    static std::vector<cf32> copied(const Array<cf32>& samples)
    {
        return {samples.data(), samples.data() + samples.size()};
    }

    py::object d_transmitter;
};

} // namespace

std::unique_ptr<FrameReceiver> standard_receiver(const py::object& standard,
                                                 const ReceiverOptions& options)
{
    options.validate();
    return std::make_unique<StandardReceiver>(standard.attr("_receiver")(ReceiverOptions(options)),
                                              options.antennas);
}

std::unique_ptr<FrameTransmitter> standard_transmitter(const py::object& standard)
{
    return std::make_unique<StandardTransmitter>(standard.attr("_transmitter")());
}

void bind_standard(py::module_& module)
{
    module.def(
        "relabel",
        [](Frame& frame, uint64_t sample, uint64_t sample_count, std::string modulation,
           std::string code, std::string code_rate, decltype(Frame::fields) fields) {
            frame.sample = sample;
            frame.sample_count = sample_count;
            frame.modulation = std::move(modulation);
            frame.code = std::move(code);
            frame.code_rate = std::move(code_rate);
            frame.fields = std::move(fields);
            frame.symbols = std::vector<cf32>();
            frame.llrs = std::vector<float>();
            frame.bits = std::vector<uint8_t>();
            if (frame.view.response.empty())
                frame.view = {};
        },
        "Makes a description's frame into one of a standard's stream, which keeps no cells.");
    py::class_<SoundedSymbols>(module, "SoundedSymbols")
        .def_readwrite("times_s", &SoundedSymbols::times_s)
        .def_readwrite("stretches", &SoundedSymbols::stretches);
    module.def("native_soundings",
               [](FrameReceiver& receiver) { return receiver.take_soundings(); });
    module.def("cell_receiver", &make_cell_receiver);
    module.def("downconvert", [](const Array<cf32>& samples, const Tuning& tuning) {
        tuning.validate();
        std::vector<cf32> converted;
        Downconverter downconverter(tuning);
        downconverter.push(as_span(samples), converted);
        downconverter.finish(converted);
        return moved_to_array(std::move(converted));
    });
}

} // namespace gr::fastfade
