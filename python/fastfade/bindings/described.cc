// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "frontend/frame_plan.h"

#include <gnuradio/fastfade/frame_synchroniser.h>

namespace gr::fastfade {

std::unique_ptr<FrameTransmitter> transmitter_for(const AnyWaveform& waveform,
                                                  const TransmitterOptions& options)
{
    if (const auto* const name = std::get_if<std::string>(&waveform))
        return FrameTransmitter::make(*name, options);
    if (const auto* const standard = std::get_if<py::object>(&waveform))
        return standard_transmitter(*standard);
    return make_transmitter(std::get<Description>(waveform));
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
                      double, std::string, std::string, std::string, std::string, double,
                      std::vector<double>, double>());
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
