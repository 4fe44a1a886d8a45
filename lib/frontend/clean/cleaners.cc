// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/clean/cleaners.h"

#include "dsp/sample_kernels.h"

#include <algorithm>
#include <limits>

namespace gr::fastfade {
namespace {

/// Of each kind, what the antenna found that had the most of it.
void keep_worst(Interference found, Interference& worst)
{
    if (worst.interferers.empty() ||
        (!found.interferers.empty() &&
         found.interferers.front().power_db > worst.interferers.front().power_db))
        worst.interferers = std::move(found.interferers);
    worst.blanked_samples = std::max(worst.blanked_samples, found.blanked_samples);
    worst.iq_image_db = std::max(worst.iq_image_db, found.iq_image_db);
}

} // namespace

Cleaners::Cleaners(const SignalTraits& traits, const ReceiverOptions& options)
    : d_antennas(options.antennas),
      d_cleaners(options.clean ? options.antennas : 0, Cleaner(traits, options.sample_rate)),
      d_waiting(d_cleaners.size()), d_margin(traits.symbol_len / 2)
{
}

AntennaRows Cleaners::process(const AntennaRows& samples, bool ends_stream)
{
    if (d_cleaners.size() == 1)
        return {d_cleaners.front().process(samples[0], ends_stream), 1};

    d_aligned.clear();
    for (int antenna = 0; d_cleaners.empty() && antenna < d_antennas; ++antenna)
        d_non_finite_samples += sample_kernels().copy_finite(
            samples[antenna].data(), samples.count(), d_aligned.extend(samples.count()));

    int64_t end = std::numeric_limits<int64_t>::max();
    for (size_t antenna = 0; antenna < d_cleaners.size(); ++antenna) {
        d_waiting[antenna].append(d_cleaners[antenna].process(samples[antenna], ends_stream));
        end = std::min(end, d_waiting[antenna].end());
    }
    for (Backlog<cf32>& waiting : d_waiting) {
        d_aligned.append({waiting.at(d_aligned_end), waiting.at(end)});
        waiting.release(end);
    }
    d_aligned_end = end;
    return {{d_aligned.at(0), d_aligned.at(d_aligned.end())}, d_antennas};
}

void Cleaners::restart()
{
    std::ranges::for_each(d_cleaners, &Cleaner::restart);
}

Interference Cleaners::found_between(int64_t begin, int64_t end) const
{
    Interference worst;
    for (const Cleaner& cleaner : d_cleaners)
        keep_worst(cleaner.found_between(begin, end - d_margin), worst);
    return worst;
}

void Cleaners::count(ReceiverCounters& counters) const
{
    counters.non_finite_samples = d_non_finite_samples;
    for (const Cleaner& cleaner : d_cleaners) {
        counters.non_finite_samples += cleaner.excisor().non_finite_samples();
        counters.notched_samples =
            std::max(counters.notched_samples, cleaner.excisor().notched_samples());
        keep_worst(cleaner.found_so_far(), counters.interference);
    }
}

} // namespace gr::fastfade
