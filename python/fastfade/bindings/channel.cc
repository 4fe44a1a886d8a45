// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "channel/railway.h"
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

/// The gains of several paths, which a Python function makes page by page, as [page_len, paths].
class GainPages
{
public:
    GainPages(const py::object& make_page, int page_len, size_t paths)
        : d_make_page(held_by_any_thread(make_page)), d_page_len(page_len), d_paths(paths)
    {
    }

    /// \param index from 0
    cf32 at(int64_t index, size_t path)
    {
        const int64_t number = index / d_page_len;
        Page& page = d_pages[number % d_pages.size()];
        if (page.number != number) {
            const py::gil_scoped_acquire locked;
            const auto gains = (*d_make_page)(number).cast<Array<cf32>>();
            page.gains.assign(gains.data(), gains.data() + gains.size());
            page.number = number;
        }
        return page.gains.at(index % d_page_len * d_paths + path);
    }

private:
    struct Page {
        int64_t number = -1;
        std::vector<cf32> gains;
    };

    std::shared_ptr<py::object> d_make_page;
    int d_page_len;
    size_t d_paths;
    std::array<Page, 2> d_pages; ///< one path may have turned the page before the next
};

/// Page 0 begins with the gains at n = -1.
std::vector<SampledGain> sampled_gains(const py::object& make_page, int page_len, size_t paths,
                                       double step)
{
    const auto pages = std::make_shared<GainPages>(make_page, page_len, paths);
    std::vector<SampledGain> gains(paths, {{}, step});
    for (size_t path = 0; path < paths; ++path)
        gains[path].read = [pages, path](int64_t first, int count, cf32* out) {
            for (int n = 0; n < count; ++n)
                out[n] = pages->at(first + 1 + n, path);
        };
    return gains;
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
    py::class_<TrainPass>(module, "TrainPass")
        .def(py::init<double, double, double, double, int, int, double>())
        .def("gain", &train_gain)
        .def("delay_samples", &train_delay_samples);
    const py::class_<SampledGain> sampled_gain(module, "SampledGain");
    module.def("sampled_gains", &sampled_gains);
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
        .def("travelled", [](ChannelSimulator& self) { return self.fading().travelled(); })
        .def("take",
             [](ChannelSimulator& self, py::ssize_t count) { return take(self.fading(), count); })
        .def("peek", [](ChannelSimulator& self, py::ssize_t count) {
            Fading copy = self.fading();
            return take(copy, count);
        });

    py::class_<fading_channel, gr::block, gr::basic_block, fading_channel::sptr>(module,
                                                                                 "fading_channel")
        .def(py::init(&fading_channel::make_array))
        // It waits for the block's thread, which may be waiting for the GIL to make a page.
        .def("_set_conditions", &fading_channel::set_conditions,
             py::call_guard<py::gil_scoped_release>());
}

} // namespace gr::fastfade
