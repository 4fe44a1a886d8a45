// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/description.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <span>
#include <variant>
#include <vector>

namespace gr::fastfade {

namespace py = pybind11;

template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T>
std::span<const T> as_span(const Array<T>& array)
{
    return {array.data(), static_cast<size_t>(array.size())};
}

/// A one-dimensional copy.
template <typename Range>
auto to_array(const Range& values)
{
    return Array<typename Range::value_type>(std::ssize(values), values.data());
}

/// A waveform's name, or its description.
using AnyWaveform = std::variant<std::string, Description>;

std::unique_ptr<FrameTransmitter> transmitter_for(const AnyWaveform& waveform,
                                                  const TransmitterOptions& options);
/// \param decoder None, or from checked_decoder() in _described/decoder.py
std::unique_ptr<FrameReceiver> receiver_for(const AnyWaveform& waveform,
                                            const ReceiverOptions& options,
                                            const py::object& decoder);

void bind_described(py::module_& module);
void bind_channel(py::module_& module);
void bind_methods(py::module_& module);
void bind_profile(py::module_& module);
void bind_stock_blocks(py::module_& module);
void bind_model(py::module_& module);
void bind_symbol_blocks(py::module_& module);
void bind_packet_blocks(py::module_& module);
void bind_waveform(py::module_& module);

} // namespace gr::fastfade
