// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "dsp/fft.h"
#include "dsp/stage_clock.h"

#include <gnuradio/fastfade/waveform.h>

namespace gr::fastfade {
namespace {

py::dict stage_seconds(const AnyWaveform& waveform, const Array<cf32>& samples)
{
    const auto receiver = receiver_for(waveform, {}, py::none());
    const StageClock clock;
    for (py::ssize_t first = 0; first < samples.size(); first += piece_samples) {
        heed_signals();
        receiver->push(piece_at(samples, first));
    }
    receiver->flush();
    StageClock::enter(Stage::search);
    py::dict seconds;
    for (size_t stage = 0; stage < stage_names.size(); ++stage)
        seconds[stage_names[stage]] = clock.seconds()[stage];
    return seconds;
}

double fft_seconds(int fft_len, int count)
{
    const Fft fft(fft_len);
    Plane<cf32> buffers(2, fft_len);
    const auto start = std::chrono::steady_clock::now();
    for (int i = 0; i < count; ++i)
        fft.forward(buffers[0], buffers[1]);
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

} // namespace

void bind_profile(py::module_& module)
{
    module.def("instruction_set", &instruction_set);
    module.def("stage_seconds", &stage_seconds);
    module.def("fft_seconds", &fft_seconds);
}

} // namespace gr::fastfade
