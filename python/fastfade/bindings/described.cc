// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "frontend/cells/frame_plan.h"
#include "standards/described/receiver.h"

#include <gnuradio/fastfade/frame_synchroniser.h>

namespace gr::fastfade {
namespace {

FrameDecoder decoder_from(const py::object& function)
{
    if (function.is_none())
        return {};
    // A block's thread may be the last to hold it.
    const std::shared_ptr<py::object> held(new py::object(function), [](py::object* object) {
        const py::gil_scoped_acquire locked;
        delete object;
    });
    return [held](std::span<const float> llrs) {
        const py::gil_scoped_acquire locked;
        const auto [ok, extrinsic, payload] =
            (*held)(to_array(llrs)).cast<std::tuple<bool, Array<float>, std::string>>();
        const std::span<const float> values = as_span(extrinsic);
        return Decoded{ok, {values.begin(), values.end()}, {payload.begin(), payload.end()}};
    };
}

} // namespace

std::unique_ptr<FrameTransmitter> transmitter_for(const AnyWaveform& waveform,
                                                  const TransmitterOptions& options)
{
    if (const auto* const name = std::get_if<std::string>(&waveform))
        return FrameTransmitter::make(*name, options);
    return make_transmitter(std::get<Description>(waveform));
}

std::unique_ptr<FrameReceiver>
receiver_for(const AnyWaveform& waveform, const ReceiverOptions& options, const py::object& decoder)
{
    if (const auto* const description = std::get_if<Description>(&waveform))
        return make_receiver(*description, options, decoder_from(decoder));
    if (!decoder.is_none())
        throw py::value_error("a decoder needs a described waveform: the others have their own");
    return FrameReceiver::make(std::get<std::string>(waveform), options);
}

void bind_described(py::module_& module)
{
    using Carriers = std::vector<int>;
    module.def("described_layout",
               [](int fft_len, const std::vector<std::pair<Carriers, Constellation>>& data,
                  const Carriers& pilots, const std::vector<std::vector<cf32>>& values,
                  const Carriers& opaque, bool is_alamouti) {
                   std::vector<DataCarriers> groups;
                   groups.reserve(data.size());
                   for (const auto& [carriers, constellation] : data)
                       groups.push_back({carriers, constellation});
                   const SymbolLayout layout(fft_len, groups, pilots, values.at(0), opaque);
                   return values.size() == 1
                              ? layout
                              : layout.with_second_port(values[1], is_alamouti ? Diversity::alamouti
                                                                               : Diversity::none);
               });
    module.def("listed_constellation",
               [](const std::vector<cf32>& points) { return Constellation(points); });

    py::class_<Description>(module, "Description")
        .def(py::init<std::string, double, std::vector<SymbolLayout>, std::vector<int>, bool,
                      double, std::string, std::string, std::string>());
    module.def("searched_offset",
               [](const Description& description) { return FramePlan(description).most_offset(); });
    module.def("least_oversampling", [](const Description& description) {
        return FramePlan(description).least_oversampling();
    });
    module.def("described_info", py::overload_cast<const Description&>(&waveform_info));

    py::class_<frame_synchroniser, gr::block, gr::basic_block, frame_synchroniser::sptr>(
        module, "frame_synchroniser")
        .def(py::init(&frame_synchroniser::make))
        .def("_set_tuning", &frame_synchroniser::set_tuning);
}

} // namespace gr::fastfade
