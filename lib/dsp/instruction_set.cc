// SPDX-License-Identifier: GPL-3.0-or-later
// FASTFADE_SIMD=avx2 keeps the kernels from wider vectors, as on a processor that has none.
#include <hwy/targets.h>

#include <cstdio>
#include <cstdlib>
#include <string_view>

namespace gr::fastfade {
namespace {

/// Runs as the library loads, before any kernel has been chosen.
[[gnu::constructor]] void limit_instruction_set()
{
    const char* const given = std::getenv("FASTFADE_SIMD");
    const std::string_view limit = given != nullptr ? given : "";
    if (limit == "avx2" || limit == "AVX2")
        hwy::DisableTargets(HWY_AVX2 - 1); // a newer set has a lower bit
    else if (!limit.empty() && limit != "best")
        std::fprintf(stderr, "fastfade: FASTFADE_SIMD must be avx2 or best, not %s: ignored\n",
                     given);
}

} // namespace
} // namespace gr::fastfade
