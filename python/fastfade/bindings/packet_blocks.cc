// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "blocks/guarded.h"

#include <gnuradio/fastfade/packet_receiver.h>
#include <gnuradio/fastfade/packet_transmitter.h>

#include <condition_variable>

namespace gr::fastfade {
namespace {

/// Hands frames from a receiver block to Python: a lone one at once, and a flood in batches. When
/// it is full the block waits, so a slow reader costs no memory.
class FrameQueue
{
public:
    void put(const StampedFrame& frame)
    {
        std::unique_lock lock(d_mutex);
        d_changed.wait(lock, [&] { return d_closed || !is_full(); });
        d_frames.push_back(frame);
        d_bytes += 4096 + frame.payload.size() + frame.llrs.size() * sizeof(float) +
                   (frame.view.response.size() + frame.symbols.size()) * 2 * sizeof(cf32);
        if (d_frames.size() == 1 || is_full())
            d_changed.notify_all();
    }

    void put_sounding(SoundedSymbols symbols)
    {
        std::unique_lock lock(d_mutex);
        d_changed.wait(lock, [&] { return d_closed || !is_full(); });
        d_sounded_bytes += 4096 + symbols.response.size() * sizeof(cf32);
        d_soundings.push_back(std::move(symbols));
        if (is_full())
            d_changed.notify_all();
    }

    /// Does not wait.
    std::vector<SoundedSymbols> take_soundings()
    {
        const std::scoped_lock lock(d_mutex);
        d_sounded_bytes = 0;
        d_changed.notify_all();
        return std::exchange(d_soundings, {});
    }

    /// Waits until there is a frame or the queue is closed, or for that long.
    std::vector<StampedFrame> take(double seconds)
    {
        // A batch costs Python some 50 us, whatever it holds.
        constexpr std::chrono::milliseconds least_interval(2);
        std::unique_lock lock(d_mutex);
        d_changed.wait_until(lock, d_last_batch + least_interval,
                             [&] { return d_closed || is_full(); });
        d_changed.wait_for(lock, std::chrono::duration<double>(seconds),
                           [&] { return d_closed || is_full() || !d_frames.empty(); });
        if (!d_frames.empty())
            d_last_batch = std::chrono::steady_clock::now();
        d_bytes = 0;
        d_changed.notify_all();
        return std::exchange(d_frames, {});
    }

    /// From now on nobody waits.
    void close()
    {
        const std::scoped_lock lock(d_mutex);
        d_closed = true;
        d_changed.notify_all();
    }

private:
    bool is_full() const { return d_bytes + d_sounded_bytes > 2'000'000; }

    std::mutex d_mutex;
    std::condition_variable d_changed;
    std::vector<StampedFrame> d_frames;
    std::vector<SoundedSymbols> d_soundings;
    size_t d_sounded_bytes = 0;
    size_t d_bytes = 0; ///< roughly, and with what Python will add
    std::chrono::steady_clock::time_point d_last_batch;
    bool d_closed = false;
};

} // namespace

void bind_packet_blocks(py::module_& module)
{
    using Unlocked = py::call_guard<py::gil_scoped_release>;

    module.def("failure", [](const basic_block_sptr& block) {
        const auto* const ours = dynamic_cast<const MayFail*>(block.get());
        return ours == nullptr ? std::string() : ours->failure();
    });

    py::class_<StampedFrame, Frame>(module, "StampedFrame")
        .def_readonly("frequency_hz", &StampedFrame::frequency_hz)
        .def_property_readonly("time", [](const StampedFrame& self) -> py::object {
            if (!self.time)
                return py::none();
            return py::make_tuple(self.time->seconds, self.time->fraction);
        });

    py::class_<FrameQueue, std::shared_ptr<FrameQueue>>(module, "FrameQueue")
        .def(py::init<>())
        .def("take", &FrameQueue::take, Unlocked())
        .def("take_soundings", [](FrameQueue& self) { return batches_of(self.take_soundings()); })
        .def("close", &FrameQueue::close);

    py::class_<packet_receiver, gr::block, gr::basic_block, packet_receiver::sptr>(
        module, "packet_receiver")
        .def(py::init([](const AnyWaveform& waveform, const ReceiverOptions& receiver_options,
                         const Tuning& tuning, const std::string& length_tag,
                         const std::shared_ptr<FrameQueue>& queue, const py::object& decoder) {
                 PacketReceiverOptions options{tuning, true, length_tag, {}, {}};
                 if (queue) {
                     options.observer = [queue](const StampedFrame& frame) { queue->put(frame); };
                     options.sounding_observer = [queue](SoundedSymbols symbols) {
                         queue->put_sounding(std::move(symbols));
                     };
                 }
                 if (const auto* const name = std::get_if<std::string>(&waveform);
                     name != nullptr && decoder.is_none())
                     return packet_receiver::make(*name, receiver_options, std::move(options));
                 return packet_receiver::make(receiver_for(waveform, receiver_options, decoder),
                                              std::move(options));
             }),
             py::arg(), py::arg(), py::arg(), py::arg(), py::arg(), py::arg("decoder") = py::none())
        .def("set_tuning", &packet_receiver::set_tuning)
        .def("counters", &packet_receiver::counters)
        .def("failure", &packet_receiver::failure)
        .def("gaps", &packet_receiver::gaps);

    py::class_<packet_transmitter, gr::block, gr::basic_block, packet_transmitter::sptr>(
        module, "packet_transmitter")
        .def(py::init([](const AnyWaveform& waveform, const TransmitterOptions& options,
                         const Tuning& tuning, uint64_t gap, bool continuous,
                         const std::string& length_tag, uint64_t lead) {
            const PacketTransmitterOptions own{tuning, gap, continuous, length_tag, lead};
            if (const auto* const name = std::get_if<std::string>(&waveform))
                return packet_transmitter::make(*name, options, own);
            return packet_transmitter::make(std::get<Description>(waveform), own);
        }))
        .def("set_options", &packet_transmitter::set_options)
        .def("packets_taken", &packet_transmitter::packets_taken);
}

} // namespace gr::fastfade
