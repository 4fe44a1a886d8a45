// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/interrupt.h"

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

/// One-dimensional, and no copy.
template <typename T>
Array<T> moved_to_array(std::vector<T> values)
{
    auto* const kept = new std::vector<T>(std::move(values));
    const py::capsule owner(kept, [](void* held) { delete static_cast<std::vector<T>*>(held); });
    return Array<T>(std::ssize(*kept), kept->data(), owner);
}

/// For an object that a block's thread may be the last to hold.
inline std::shared_ptr<py::object> held_by_any_thread(const py::object& object)
{
    return {new py::object(object), [](py::object* held) {
                const py::gil_scoped_acquire locked;
                delete held;
            }};
}

/// Runs the handlers of pending signals, and throws what they raise, as for Ctrl-C. Long loops call
/// it, with the GIL held.
inline void heed_signals()
{
    if (PyErr_CheckSignals() != 0)
        throw py::error_already_set();
}

/// While it lives, the GIL is released, but for moments in which the receivers heed signals.
class Interruptible
{
    py::gil_scoped_release d_unlocked;
    InterruptCheck d_check{[] {
        const py::gil_scoped_acquire locked;
        heed_signals();
    }};
};

/// Samples between two calls of heed_signals(): milliseconds of work.
constexpr py::ssize_t piece_samples = 1 << 16;

inline std::span<const cf32> piece_at(const Array<cf32>& samples, py::ssize_t first)
{
    return as_span(samples).subspan(first, std::min(piece_samples, samples.size() - first));
}

/// Each as a dict with the keys of the receiver block's message, and `response`.
py::list batches_of(std::vector<SoundedSymbols> soundings);

/// A waveform's name, its description, or a Standard of _standards/standard.py.
using AnyWaveform = std::variant<std::string, Description, py::object>;

std::unique_ptr<FrameTransmitter> transmitter_for(const AnyWaveform& waveform,
                                                  const TransmitterOptions& options);
/// \param decoder None, or from checked_decoder() in _described/decoder.py
std::unique_ptr<FrameReceiver> receiver_for(const AnyWaveform& waveform,
                                            const ReceiverOptions& options,
                                            const py::object& decoder);

std::unique_ptr<FrameReceiver> standard_receiver(const py::object& standard,
                                                 const ReceiverOptions& options);
std::unique_ptr<FrameTransmitter> standard_transmitter(const py::object& standard);

void bind_standard(py::module_& module);
void bind_described(py::module_& module);
void bind_codes(py::module_& module);
void bind_channel(py::module_& module);
void bind_methods(py::module_& module);
void bind_profile(py::module_& module);
void bind_stock_blocks(py::module_& module);
void bind_model(py::module_& module);
void bind_symbol_blocks(py::module_& module);
void bind_packet_blocks(py::module_& module);
void bind_waveform(py::module_& module);

} // namespace gr::fastfade
