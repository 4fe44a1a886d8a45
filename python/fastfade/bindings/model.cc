// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/fastfade/channel_prior.h>
#include <gnuradio/fastfade/grid.h>

namespace gr::fastfade {

void bind_model(py::module_& module)
{
    py::class_<Constellation>(module, "Constellation")
        .def(py::init([](const std::string& modulation, float amplitude) {
                 return Constellation(parse_modulation(modulation), amplitude);
             }),
             py::arg("modulation"), py::arg("amplitude") = 1.0F)
        .def_property_readonly("bits", &Constellation::bits)
        .def_property_readonly("points",
                               [](const Constellation& self) { return to_array(self.points()); });

    py::class_<SymbolLayout>(module, "SymbolLayout")
        .def(py::init<int, const std::vector<int>&, Constellation, const std::vector<int>&,
                      const std::vector<cf32>&, const std::vector<int>&>());

    py::class_<Grid>(module, "Grid")
        .def(py::init(&Grid::with_prefixes))
        .def_property_readonly("fft_len", &Grid::fft_len)
        .def_property_readonly("cp_len", &Grid::cp_len)
        .def_property_readonly("symbol_len", &Grid::symbol_len);

    py::class_<ChannelPrior>(module, "ChannelPrior")
        .def(py::init([](std::vector<double> delays, std::vector<double> powers, double doppler,
                         double noise_variance) {
            ChannelPrior prior{std::move(delays), std::move(powers), doppler, noise_variance};
            prior.validate();
            return prior;
        }))
        .def_readonly("delays", &ChannelPrior::delays)
        .def_readonly("powers", &ChannelPrior::powers)
        .def_readonly("doppler", &ChannelPrior::doppler)
        .def_readonly("noise_variance", &ChannelPrior::noise_variance);
}

} // namespace gr::fastfade
