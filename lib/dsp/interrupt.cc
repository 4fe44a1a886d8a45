// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/interrupt.h"

#include <utility>

namespace gr::fastfade {
namespace {

thread_local InterruptCheck* innermost_check = nullptr;

} // namespace

InterruptCheck::InterruptCheck(void (*check)())
    : d_check(check), d_outer(std::exchange(innermost_check, this))
{
}

InterruptCheck::~InterruptCheck()
{
    innermost_check = d_outer;
}

void InterruptCheck::heed()
{
    constexpr std::chrono::milliseconds period(50); // ten times what Python's lock may take to get
    InterruptCheck* const self = innermost_check;
    if (self == nullptr || std::chrono::steady_clock::now() - self->d_last < period)
        return;
    self->d_check();
    self->d_last = std::chrono::steady_clock::now();
}

} // namespace gr::fastfade
