// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "channel/simulator.h"

#include <gnuradio/fastfade/fading_channel.h>

namespace gr::fastfade {
namespace {

Array<cf32> fade(ChannelSimulator& simulator, const Array<cf32>& samples, bool flush)
{
    const size_t count = samples.size();
    std::vector<cf32> out;
    out.reserve(count + count / 64 + size_t{2} * sinc_len);
    for (py::ssize_t first = 0; first < samples.size(); first += piece_samples) {
        heed_signals();
        simulator.push(piece_at(samples, first), out);
    }
    if (flush)
        simulator.flush(out);
    return moved_to_array(std::move(out));
}

/// The next gains, [paths, count], and noise.
std::pair<Array<cf32>, Array<cf32>> take(Fading& fading, py::ssize_t count)
{
    Array<cf32> gains({static_cast<py::ssize_t>(fading.paths()), count});
    Array<cf32> noise(count);
    for (py::ssize_t done = 0; done < count;) {
        heed_signals();
        const int run = fading.advance(count - done);
        for (int path = 0; path < fading.paths(); ++path)
            std::copy_n(fading.gains(path), run, gains.mutable_data(path, done));
        std::copy_n(fading.noise(), run, noise.mutable_data(done));
        done += run;
    }
    return {gains, noise};
}

} // namespace

void bind_channel(py::module_& module)
{
    using Reals = std::vector<double>;
    using Gains = std::vector<std::complex<double>>;
    py::class_<Sinusoids>(module, "Sinusoids")
        .def(py::init<Reals, Gains>())
        .def_readonly("shifts", &Sinusoids::shifts)
        .def_readonly("amplitudes", &Sinusoids::amplitudes);
    py::class_<Autoregression>(module, "Autoregression")
        .def(py::init<Reals, Gains, double, double>());
    py::class_<TrainPass>(module, "TrainPass").def(py::init<double, double, double>());
    py::class_<FadingPath>(module, "FadingPath")
        .def(py::init<double, decltype(FadingPath::gain)>());
    using Faults = ChannelFaults;
    py::class_<Faults::Narrowband>(module, "Narrowband")
        .def(py::init<double, double, double, double>());
    py::class_<Faults::Impulses>(module, "Impulses").def(py::init<double, int, double>());
    py::class_<Faults::GainSteps>(module, "GainSteps").def(py::init<double, int64_t>());
    py::class_<Faults>(module, "ChannelFaults")
        .def(py::init<>())
        .def_readwrite("interferers", &Faults::interferers)
        .def_readwrite("impulses", &Faults::impulses)
        .def_readwrite("gain_steps", &Faults::gain_steps)
        .def_readwrite("q_gain", &Faults::q_gain);
    py::class_<ChannelConditions>(module, "ChannelConditions")
        .def(py::init<double, double, double, double, Faults>());
    py::class_<ChannelSettings>(module, "ChannelSettings")
        .def(py::init<std::vector<FadingPath>, ChannelConditions, uint64_t, int>());

    py::class_<ChannelSimulator>(module, "ChannelSimulator")
        .def(py::init<const ChannelSettings&>())
        .def("set_conditions", &ChannelSimulator::set_conditions)
        .def("process", &fade)
        .def("take",
             [](ChannelSimulator& self, py::ssize_t count) { return take(self.fading(), count); })
        .def("peek", [](ChannelSimulator& self, py::ssize_t count) {
            Fading copy = self.fading();
            return take(copy, count);
        });

    py::class_<fading_channel, gr::block, gr::basic_block, fading_channel::sptr>(module,
                                                                                 "fading_channel")
        .def(py::init(&fading_channel::make_array))
        .def("_set_conditions", &fading_channel::set_conditions);
}

} // namespace gr::fastfade
