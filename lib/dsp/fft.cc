// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fft.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <map>
#include <mutex>

namespace gr::fastfade {
namespace {

fftwf_complex* as_fftw(const cf32* values)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<cf32*>(values));
}

fftwf_plan shared_plan(int size, int sign)
{
    const std::scoped_lock lock(gr::fft::planner::mutex());
    static auto& plans = *new std::map<int, fftwf_plan>; // outlives every block
    fftwf_plan& plan = plans[size * sign];
    if (plan == nullptr) {

#ifdef FFTW3F_THREADS
        // GNU Radio's saved wisdom fits only a planner that got its threads before its first plan.
        fftwf_init_threads();
        fftwf_plan_with_nthreads(1);
#endif
        Plane<cf32> buffers(2, size);
        // A measured plan would differ from run to run, and with it the rounding of seeded results.
        plan =
            fftwf_plan_dft_1d(size, as_fftw(buffers[0]), as_fftw(buffers[1]), sign, FFTW_ESTIMATE);
    }
    return plan;
}

} // namespace

Fft::Fft(int size)
    : d_size(size), d_forward(shared_plan(size, FFTW_FORWARD)),
      d_inverse(shared_plan(size, FFTW_BACKWARD))
{
}

void Fft::forward(const cf32* in, cf32* out) const
{
    fftwf_execute_dft(d_forward, as_fftw(in), as_fftw(out));
}

void Fft::inverse(const cf32* in, cf32* out) const
{
    fftwf_execute_dft(d_inverse, as_fftw(in), as_fftw(out));
}

} // namespace gr::fastfade
