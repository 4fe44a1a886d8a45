// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <span>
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

void bind_channel(py::module_& module);
void bind_methods(py::module_& module);
void bind_profile(py::module_& module);
void bind_stock_blocks(py::module_& module);
void bind_model(py::module_& module);
void bind_symbol_blocks(py::module_& module);
void bind_packet_blocks(py::module_& module);
void bind_waveform(py::module_& module);

} // namespace gr::fastfade
