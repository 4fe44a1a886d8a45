// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <chrono>

namespace gr::fastfade {

/// While it lives, long work on this thread calls `check` some twenty times a second. What that
/// throws ends the work.
class InterruptCheck
{
public:
    explicit InterruptCheck(void (*check)());
    ~InterruptCheck();
    InterruptCheck(const InterruptCheck&) = delete;
    InterruptCheck& operator=(const InterruptCheck&) = delete;

    /// Marks a place at which work may end. Does nothing on a thread without a check.
    static void heed();

private:
    void (*d_check)();
    std::chrono::steady_clock::time_point d_last = std::chrono::steady_clock::now();
    InterruptCheck* d_outer;
};

} // namespace gr::fastfade
