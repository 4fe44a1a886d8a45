// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/clean/cleaner.h"

namespace gr::fastfade {

Cleaner::Cleaner(const SignalTraits& traits, double sample_rate)
    : d_sample_rate(sample_rate), d_excisor(traits), d_blanker(traits), d_balancer(traits)
{
}

std::span<const cf32> Cleaner::process(std::span<const cf32> samples, bool ends_stream)
{
    return d_balancer.process(
        d_blanker.process(d_excisor.process(samples, ends_stream), ends_stream));
}

void Cleaner::restart()
{
    d_excisor.restart();
    d_blanker.restart();
    d_balancer_origin = d_balancer.position();
}

Interference Cleaner::found_between(int64_t begin, int64_t end) const
{
    Interference found{.interferers = {},
                       .blanked_samples = d_blanker.journal().between(begin, end).size(),
                       .iq_image_db = d_balancer.image_db(d_balancer_origin + end)};
    const auto windows = d_excisor.journal().between(begin - Notcher::hop, end);
    if (!windows.empty())
        found.interferers = in_hertz(windows[std::ssize(windows) / 2].value);
    return found;
}

Interference Cleaner::found_so_far() const
{
    return {in_hertz(d_excisor.last_found()), d_blanker.blanked_samples(),
            d_balancer.image_db(d_balancer.position())};
}

std::vector<Interferer> Cleaner::in_hertz(std::vector<Interferer> interferers) const
{
    for (Interferer& interferer : interferers) {
        interferer.frequency_hz *= d_sample_rate;
        interferer.bandwidth_hz *= d_sample_rate;
    }
    return interferers;
}

} // namespace gr::fastfade
