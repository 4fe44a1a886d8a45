// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "policy/pacer.h"

#include <gnuradio/fastfade/tuning.h>

#include <atomic>

namespace gr::fastfade {
namespace {

void bind_interference(py::module_& module)
{
    py::class_<Interferer>(module, "Interferer", "A narrowband interferer.")
        .def_readonly("frequency_hz", &Interferer::frequency_hz, "From the waveform's centre.")
        .def_readonly("bandwidth_hz", &Interferer::bandwidth_hz, "0 for a tone.")
        .def_readonly("power_db", &Interferer::power_db, "Over the signal and noise.")
        .def("__repr__", [](const Interferer& self) {
            return py::str("<Interferer at {:+.0f} Hz, {:.0f} Hz wide, {:+.1f} dB>")
                .format(self.frequency_hz, self.bandwidth_hz, self.power_db);
        });
    py::class_<Interference>(module, "Interference", "What a receiver found and removed.")
        .def_readonly("interferers", &Interference::interferers, "The strongest first.")
        .def_readonly("blanked_samples", &Interference::blanked_samples, "Hit by impulses.")
        .def_readonly("iq_image_db", &Interference::iq_image_db,
                      "The mirror image from IQ imbalance, over the signal, or None.");
}

void bind_frame(py::module_& module)
{
    py::class_<Frame>(module, "Frame", "One received frame.")
        .def_readonly("sample", &Frame::sample,
                      "The index of its first sample, by the first strong path.")
        .def_readonly("sample_count", &Frame::sample_count)
        .def_readonly("ok", &Frame::ok, "Whether the payload passed its check.")
        .def_readonly("status", &Frame::status,
                      "'ok'; 'bad_crc'; 'truncated' where the samples end inside it; 'unreliable' "
                      "where it has no check and is likely wrong; 'shed' where a live receiver had "
                      "no time for it; "
                      "'802.11n', '802.11ac' or '802.11ax'; or for DVB-T 'hierarchical'.")
        .def_property_readonly(
            "payload",
            [](const Frame& self) {
                return py::bytes(reinterpret_cast<const char*>(self.payload.data()),
                                 self.payload.size());
            },
            "Without CRC or FCS; a best guess unless `ok`.")
        .def_readonly("checksum", &Frame::checksum, "The CRC or FCS as received.")
        .def_readonly("modulation", &Frame::modulation)
        .def_readonly("code", &Frame::code, "'convolutional', 'ldpc' or 'none'.")
        .def_readonly("code_rate", &Frame::code_rate)
        .def_readonly("sequence", &Frame::sequence, "The frame counter, or -1 where there is none.")
        .def_readonly("snr_db", &Frame::snr_db,
                      "Per cell in use. With several antennas, that of their sum.")
        .def_readonly("antenna_snr_db", &Frame::antenna_snr_db, "The SNR of each antenna.")
        .def_readonly("cfo_hz", &Frame::cfo_hz,
                      "On top of `frequency_offset`: the carrier offset and the centre of the "
                      "Doppler spectrum, which no receiver can tell apart.")
        .def_readonly("doppler_hz", &Frame::doppler_hz,
                      "The maximum shift of the Jakes spectrum that fades as fast. A single "
                      "line has 0, and phase noise counts.")
        .def_readonly("doppler_resolved", &Frame::doppler_resolved,
                      "False where `doppler_hz` is below 0.5 over the frame's duration, which a "
                      "still channel may show too.")
        .def_readonly("delay_spread_s", &Frame::delay_spread_s, "Root mean square.")
        .def_readonly("clock_offset_ppm", &Frame::clock_offset_ppm,
                      "0 where the frame is too short to show it.")
        .def_readonly("iterations", &Frame::iterations, "The passes that it took.")
        .def_readonly(
            "interference", &Frame::interference,
            "What was removed: `interferers`, the strongest first, each with "
            "`frequency_hz`, `bandwidth_hz` and `power_db`; `blanked_samples`; and `iq_image_db`.")
        .def_readonly("error_rate", &Frame::error_rate,
                      "The share of its raw bits that the receiver expects to be wrong.")
        .def_property_readonly(
            "fields", [](const Frame& self) { return py::dict(py::cast(self.fields)); },
            "What else a protocol says of it.")
        .def_property_readonly(
            "cp_len", [](const Frame& self) { return self.view.cp_len; },
            "With keep_view: the length of the prefix, in samples at one per FFT bin.")
        .def_property_readonly(
            "equalised", [](const Frame& self) { return to_array(self.view.equalised); },
            "With keep_view, or of a described waveform: the data cells before the decision.")
        .def_property_readonly(
            "symbols", [](const Frame& self) { return to_array(self.symbols); },
            "Of a described waveform: the point decided on for each data cell.")
        .def_property_readonly(
            "llrs", [](const Frame& self) { return to_array(self.llrs); },
            "Of a described waveform: log(P(1) / P(0)) for each bit of its data cells.")
        .def_property_readonly(
            "bits", [](const Frame& self) { return to_array(self.bits); },
            "Of a described waveform: the bits decided on, before any decoder.")
        .def_property_readonly(
            "response",
            [](const Frame& self) {
                const py::ssize_t columns = self.view.fft_len;
                const py::ssize_t rows = columns > 0 ? std::ssize(self.view.response) / columns : 0;
                return Array<cf32>({rows, columns}, self.view.response.data());
            },
            "With keep_view: the channel, [symbols, fft_len], DC at column fft_len // 2.")
        .def("__repr__", [](const Frame& self) {
            return py::str("<Frame at {}: {}, {} bytes, {} {}, SNR {:.1f} dB>")
                .format(self.sample, self.status, self.payload.size(), self.modulation,
                        self.code_rate, self.snr_db);
        });
}

void bind_options(py::module_& module)
{
    py::class_<WaveformInfo>(module, "WaveformInfo")
        .def_readonly("name", &WaveformInfo::name)
        .def_readonly("sample_rate", &WaveformInfo::sample_rate)
        .def_readonly("occupied_bandwidth", &WaveformInfo::occupied_bandwidth)
        .def_readonly("max_payload_bytes", &WaveformInfo::max_payload_bytes);
    module.def("waveforms", &waveforms);
    module.def("waveform_info", py::overload_cast<const std::string&>(&waveform_info));

    py::class_<Tuning>(module, "Tuning")
        .def(py::init<double, double, double, double>())
        .def_readwrite("least_oversampling", &Tuning::least_oversampling)
        .def_readonly("waveform_rate", &Tuning::waveform_rate)
        .def_readonly("occupied_bandwidth", &Tuning::occupied_bandwidth)
        .def_readonly("frequency_offset_hz", &Tuning::frequency_offset_hz)
        .def_property_readonly("stream_rate", &Tuning::stream_rate)
        .def("validate", &Tuning::validate);

    py::class_<TransmitterOptions>(module, "TransmitterOptions")
        .def(py::init<>())
        .def_readwrite("modulation", &TransmitterOptions::modulation)
        .def_readwrite("code", &TransmitterOptions::code)
        .def_readwrite("code_rate", &TransmitterOptions::code_rate)
        .def_readwrite("scramble", &TransmitterOptions::scramble);

    py::class_<ReceiverOptions>(module, "ReceiverOptions")
        .def(py::init<>())
        .def(py::init<ReceiverOptions>())
        .def_readwrite("sample_rate", &ReceiverOptions::sample_rate)
        .def_readwrite("method", &ReceiverOptions::method)
        .def_readwrite("max_iterations", &ReceiverOptions::max_iterations)
        .def_readwrite("antennas", &ReceiverOptions::antennas)
        .def_readwrite("threads", &ReceiverOptions::threads)
        .def_readwrite("clean", &ReceiverOptions::clean)
        .def_readwrite("sound", &ReceiverOptions::sound)
        .def_readwrite("live", &ReceiverOptions::live)
        .def(
            "count_time",
            [](ReceiverOptions& self, double step_s) {
                self.pacer = std::make_shared<Pacer>(
                    [step_s, readings = std::make_shared<std::atomic<int>>()] {
                        return ClockReading{step_s * ++*readings, 0};
                    });
            },
            "For tests: a live receiver's clock goes on by this much whenever it is read.")
        .def_readwrite("keep_view", &ReceiverOptions::keep_view)
        .def_readwrite("modulation", &ReceiverOptions::modulation)
        .def_readwrite("scramble", &ReceiverOptions::scramble);

    py::class_<ReceiverCounters>(module, "ReceiverCounters")
        .def_readonly("samples", &ReceiverCounters::samples)
        .def_readonly("non_finite_samples", &ReceiverCounters::non_finite_samples)
        .def_readonly("preambles", &ReceiverCounters::preambles)
        .def_readonly("curtailed_frames", &ReceiverCounters::curtailed_frames)
        .def_readonly("shed_frames", &ReceiverCounters::shed_frames)
        .def_readonly("headers", &ReceiverCounters::headers)
        .def_readonly("good_frames", &ReceiverCounters::good_frames)
        .def_readonly("notched_samples", &ReceiverCounters::notched_samples)
        .def_readonly("realignments", &ReceiverCounters::realignments)
        .def_readonly("doubled_frames", &ReceiverCounters::doubled_frames)
        .def_readonly("interference", &ReceiverCounters::interference);
}

} // namespace

py::list batches_of(std::vector<SoundedSymbols> soundings)
{
    using namespace py::literals;
    py::list batches;
    for (SoundedSymbols& each : soundings)
        batches.append(py::dict(
            "spacing_hz"_a = each.spacing_hz, "frequencies_hz"_a = to_array(each.frequencies_hz),
            "antennas"_a = each.antennas, "ports"_a = each.ports,
            "times_s"_a = to_array(each.times_s), "stretches"_a = to_array(each.stretches),
            "offsets_hz"_a = to_array(each.offsets_hz),
            "response"_a = moved_to_array(std::move(each.response)),
            "error"_a = to_array(each.error)));
    return batches;
}

void bind_waveform(py::module_& module)
{
    bind_interference(module);
    bind_frame(module);
    bind_options(module);

    py::class_<FrameTransmitter>(module, "FrameTransmitter")
        .def(py::init(
            [](const AnyWaveform& waveform, const TransmitterOptions& options,
               const Tuning& tuning) { return tuned(transmitter_for(waveform, options), tuning); }))
        .def("finish", [](FrameTransmitter& self) { return to_array(self.finish()); })
        .def("modulate", [](FrameTransmitter& self, std::string_view payload) {
            return to_array(
                self.modulate({reinterpret_cast<const uint8_t*>(payload.data()), payload.size()}));
        });

    py::class_<FrameReceiver>(module, "FrameReceiver")
        .def(py::init([](const AnyWaveform& waveform, const ReceiverOptions& options,
                         const Tuning& tuning,
                         const py::object& decoder) -> std::unique_ptr<FrameReceiver> {
                 return std::make_unique<TunedReceiver>(receiver_for(waveform, options, decoder),
                                                        tuning);
             }),
             py::arg("waveform"), py::arg("options"), py::arg("tuning"),
             py::arg("decoder") = py::none())
        .def("push",
             [](FrameReceiver& self, const Array<cf32>& samples) {
                 const auto span = as_span(samples);
                 const Interruptible unlocked;
                 return self.push(span);
             })
        .def("flush", &FrameReceiver::flush, py::call_guard<Interruptible>())
        .def("take_soundings",
             [](FrameReceiver& self) { return batches_of(self.take_soundings()); })
        .def("counters", &FrameReceiver::counters);
}

} // namespace gr::fastfade
