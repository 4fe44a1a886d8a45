// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace gr::fastfade {

/// While it lives, this thread treats denormal floats as zero. Sure decisions and empty paths make
/// many of them, and x86 processors handle each one slowly.
class FlushDenormals
{
#ifdef __SSE2__
public:
    FlushDenormals() : d_saved(_mm_getcsr())
    {
        _mm_setcsr(d_saved | flush_and_read_as_zero);
    }
    ~FlushDenormals()
    {
        _mm_setcsr(d_saved);
    }
    FlushDenormals(const FlushDenormals&) = delete;
    FlushDenormals& operator=(const FlushDenormals&) = delete;

private:
    static constexpr unsigned flush_and_read_as_zero = 0x8040;
    unsigned d_saved;
#endif
};

} // namespace gr::fastfade
