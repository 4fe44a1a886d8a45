// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fft.h"

#include "dsp/elementwise.h"
#include "dsp/radix4.h"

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

fftwf_plan make_plan(int size, int sign)
{
#ifdef FFTW3F_THREADS
    // GNU Radio's saved wisdom fits only a planner that got its threads before its first plan.
    fftwf_init_threads();
    fftwf_plan_with_nthreads(1);
#endif
    Plane<cf32> buffers(2, size);
    // A measured plan would differ from run to run, and with it the rounding of seeded results.
    return fftwf_plan_dft_1d(size, as_fftw(buffers[0]), as_fftw(buffers[1]), sign, FFTW_ESTIMATE);
}

} // namespace

/// From 8,192 points on, the plan that FFTW guesses strides through more than the cache holds.
/// Such a transform is made from four shorter ones, in little more than half the time.
class Fft::Plan
{
public:
    Plan(int size, int sign)
        : d_sign(sign), d_quarter(size >= 8192 && size % (4 * max_lanes) == 0 ? size / 4 : 0),
          d_plan(make_plan(d_quarter > 0 ? d_quarter : size, sign)), d_twiddles(2, d_quarter)
    {
        for (int t = 0; t < d_quarter; ++t) {
            const cf32 twiddle = phasor(1.0 * sign * t / size);
            d_twiddles[0][t] = twiddle.real();
            d_twiddles[1][t] = twiddle.imag();
        }
    }

    static const Plan* shared(int size, int sign)
    {
        const std::scoped_lock lock(gr::fft::planner::mutex());
        static auto& plans = *new std::map<int, Plan>; // outlives every block
        return &plans.try_emplace(size * sign, size, sign).first->second;
    }

    void execute(const cf32* in, cf32* out) const
    {
        if (d_quarter == 0)
            return fftwf_execute_dft(d_plan, as_fftw(in), as_fftw(out));
        thread_local Plane<cf32> spectra;
        spectra.reshape(4, d_quarter + max_lanes); // so that the rows share no line of the cache
        split_in_four(in, d_twiddles, d_sign, d_quarter, out);
        for (int r = 0; r < 4; ++r)
            fftwf_execute_dft(d_plan, as_fftw(out + ptrdiff_t{r} * d_quarter), as_fftw(spectra[r]));
        interleave_four(spectra, d_quarter, out);
    }

private:
    int d_sign;
    int d_quarter; ///< 0 where FFTW does it whole
    fftwf_plan d_plan;
    Plane<float> d_twiddles;
};

Fft::Fft(int size)
    : d_size(size), d_forward(Plan::shared(size, FFTW_FORWARD)),
      d_inverse(Plan::shared(size, FFTW_BACKWARD))
{
}

void Fft::forward(const cf32* in, cf32* out) const
{
    d_forward->execute(in, out);
}

void Fft::inverse(const cf32* in, cf32* out) const
{
    d_inverse->execute(in, out);
}

} // namespace gr::fastfade
