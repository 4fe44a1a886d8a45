// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "papers/estimate/pilot_delays.h"
#include "receiver/symbols/demodulator.h"
#include "receiver/symbols/equaliser_stage.h"
#include "receiver/symbols/estimator_stage.h"
#include "receiver/symbols/methods.h"

namespace gr::fastfade {
namespace {

py::dict to_dict(const Detection& detection)
{
    using py::literals::operator""_a;
    const ChannelReport& report = detection.report;
    std::vector<double> snrs = report.antenna_snrs;
    std::ranges::transform(snrs, snrs.begin(), snr_in_db);
    return py::dict("antenna_snr_db"_a = py::tuple(py::cast(snrs)),
                    "symbols"_a = to_array(detection.symbols),
                    "equalised"_a = to_array(detection.equalised),
                    "llrs"_a = to_array(detection.llrs), "channel"_a = to_array(detection.response),
                    "power"_a = report.power, "noise_variance"_a = report.noise_variance,
                    "doppler"_a = report.doppler_spread, "doppler_centre"_a = report.doppler_centre,
                    "delay_spread"_a = report.delay_spread, "iterations"_a = report.iterations);
}

py::dict to_dict(const Trace& trace, const Basis& basis)
{
    py::dict details;
    for (const auto& [name, series] : trace.series()) {
        std::vector<py::ssize_t> shape{static_cast<py::ssize_t>(series.rows)};
        shape.insert(shape.end(), series.row_shape.begin(), series.row_shape.end());
        const py::object array = Array<cf32>(shape, series.values.data());
        details[name.c_str()] = series.row_shape.empty() ? array.attr("real") : array;
    }
    details["basis"] = Array<cf64>(py::cast(basis.functions));
    return details;
}

/// The symbols in a call that keep its threads busy for most of it.
size_t batch_len(const GridStream& stream)
{
    constexpr size_t rounds = 4;
    const size_t depth = stream.pool() == nullptr ? 1 : stream.pool()->depth();
    return stream.block_len() * (depth > 1 ? rounds * depth : 1);
}

py::dict process(GridStream& stream, const Array<cf32>& cells, const Array<cf32>& sent, bool traced)
{
    Detection detection;
    Trace trace;
    {
        const Interruptible unlocked;
        stream.process(as_span(cells), as_span(sent), detection, traced ? &trace : nullptr);
    }
    py::dict result = to_dict(detection);
    const PaperMethod* method = stream.paper_method();
    result["details"] = traced && method != nullptr ? to_dict(trace, method->basis()) : py::dict();
    return result;
}

py::tuple estimate(EstimatorStage& estimator, const Array<cf32>& cells,
                   const Array<cf32>& decisions)
{
    BemEstimate found;
    {
        const Interruptible unlocked;
        estimator.process(as_span(cells), as_span(decisions), found);
    }
    return py::make_tuple(to_array(found.coefficients), to_array(found.response),
                          to_array(found.errors), to_array(found.corrections));
}

template <typename Stage>
Array<cf64> basis_of(const Stage& stage)
{
    return {py::cast(stage.basis().functions)};
}

py::dict equalise(EqualiserStage& equaliser, uint64_t position, const Array<cf32>& cells,
                  const Array<cf32>& coefficients, const Array<float>& errors,
                  const Array<cf32>& corrections)
{
    Detection detection;
    {
        const Interruptible unlocked;
        equaliser.process(position, as_span(cells), as_span(coefficients), as_span(errors),
                          as_span(corrections), detection);
    }
    py::dict result = to_dict(detection);
    result["details"] = py::dict();
    return result;
}

/// Works without the GIL, but for a moment after each piece.
template <typename Work>
void for_each_symbol(const Grid& grid, py::ssize_t symbols, const Work& work)
{
    const py::ssize_t piece = std::max<py::ssize_t>(1, piece_samples / grid.fft_len());
    for (py::ssize_t first = 0; first < symbols; first += piece) {
        heed_signals();
        const py::gil_scoped_release unlocked;
        for (py::ssize_t symbol = first; symbol < std::min(first + piece, symbols); ++symbol)
            work(symbol);
    }
}

/// The caller has counted the symbols that the samples hold.
py::tuple ofdm_demodulate(const Grid& grid, const Array<cf32>& samples, py::ssize_t symbols)
{
    Demodulator demodulator(grid);
    Array<cf32> cells({symbols, py::ssize_t{grid.fft_len()}});
    Array<cf32> pilots({symbols, py::ssize_t{demodulator.pilot_len()}});
    cf32* const cells_out = cells.mutable_data();
    cf32* const pilots_out = pilots.mutable_data();
    const cf32* next = samples.data();
    for_each_symbol(grid, symbols, [&](py::ssize_t symbol) {
        demodulator.process(symbol, 1, next, cells_out + symbol * grid.fft_len(),
                            pilots_out + symbol * demodulator.pilot_len());
        next += demodulator.symbol_len(symbol);
    });
    return py::make_tuple(cells, pilots);
}

auto estimate_delays(const Grid& grid, const Array<cf32>& cells, int paths)
{
    const auto symbols = static_cast<int>(cells.size() / grid.fft_len());
    PilotDelays finder(grid, symbols, paths);
    for_each_symbol(grid, symbols, [&](py::ssize_t symbol) {
        finder.add(grid.symbol(symbol), cells.data() + symbol * grid.fft_len());
    });
    const py::gil_scoped_release unlocked;
    const PathSet found = finder.take();
    return std::tuple(found.delays, found.powers, found.noise_variance);
}

} // namespace

void bind_methods(py::module_& module)
{
    module.def("method_names", &method_names);
    module.def("ofdm_demodulate", &ofdm_demodulate);
    module.def("estimate_delays", &estimate_delays);

    py::class_<EstimatorStage>(module, "EstimatorStage")
        .def(py::init<const Grid&, const std::optional<ChannelPrior>&, MethodSettings>())
        .def("process", &estimate)
        .def("restart", [](EstimatorStage& self) { self.stream().restart(); })
        .def_property_readonly("antennas",
                               [](EstimatorStage& self) { return self.stream().antennas(); })
        .def_property_readonly("batch_len",
                               [](EstimatorStage& self) { return batch_len(self.stream()); })
        .def_property_readonly("basis", &basis_of<EstimatorStage>);

    py::class_<EqualiserStage>(module, "EqualiserStage")
        .def(py::init<const Grid&, MethodSettings>())
        .def("process", &equalise)
        .def("set_basis",
             [](EqualiserStage& self, std::vector<std::vector<cf64>> functions) {
                 self.set_basis({std::move(functions)});
             })
        .def_property_readonly("antennas", &EqualiserStage::antennas)
        .def_property_readonly("basis", &basis_of<EqualiserStage>);

    py::class_<GridStream>(module, "GridStream")
        .def(py::init<const Grid&, const std::string&, std::optional<ChannelPrior>,
                      MethodSettings>())
        .def("process", &process)
        .def("restart", [](GridStream& self) { self.restart(); })
        .def_property_readonly("antennas", &GridStream::antennas)
        .def_property_readonly("block_len", &GridStream::block_len)
        .def_property_readonly("batch_len", &batch_len)
        .def_property_readonly("prior", &GridStream::prior);
}

} // namespace gr::fastfade
