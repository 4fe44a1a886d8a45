// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/clean/excisor.h"

#include "dsp/elementwise.h"
#include "dsp/sample_kernels.h"

#include <utility>

namespace gr::fastfade {
namespace {

constexpr int hop = Notcher::hop;
/// The stream's first samples wait for the first probe, so an interferer that was there before
/// spoils no frame.
constexpr int first_boundary = SpectrumWatch::probe_len;
/// Long enough for the Notcher to judge a few windows with all their neighbours.
constexpr int hops_after_suspicion = 8;
/// Being awake for nothing costs a fifth more work, and being asleep at an onset up to one frame.
constexpr int hops_after_interferer = 256;

} // namespace

Excisor::Excisor(const SignalTraits& traits)
    : d_watch(Prominence(traits)), d_notcher(traits), d_samples(Notcher::window_len)
{
    restart();
}

void Excisor::restart()
{
    d_samples.clear();
    d_watch.forget();
    d_journal.clear();
    d_boundary = first_boundary;
    d_ready_end = d_passed_end = 0;
    d_hops_awake = 0;
}

std::span<const cf32> Excisor::process(std::span<const cf32> samples, bool ends_stream)
{
    d_samples.release(d_passed_end);
    d_non_finite_samples += sample_kernels().copy_finite(samples.data(), samples.size(),
                                                         d_samples.extend(samples.size()));
    const int64_t end = d_samples.end();
    for (; d_boundary <= end; d_boundary += hop) {
        if (!is_awake())
            watch();
        if (is_awake())
            notch(end);
    }
    for (; ends_stream && is_awake() && d_ready_end < end; d_boundary += hop) {
        d_samples.append_zeros(d_boundary - d_samples.end());
        notch(end);
    }
    if (ends_stream || (!is_awake() && end >= first_boundary))
        d_ready_end = end;
    const int64_t begin = std::exchange(d_passed_end, d_ready_end);
    return {d_samples.at(begin), d_samples.at(d_passed_end)};
}

void Excisor::watch()
{
    if (!d_watch.suspects(d_samples.at(d_boundary - SpectrumWatch::probe_len)))
        return;
    d_watch.forget();
    d_notcher.forget();
    d_hops_awake = hops_after_suspicion;
    if (d_boundary > first_boundary)
        d_ready_end = d_boundary;
}

void Excisor::notch(int64_t stream_end)
{
    const auto found = d_notcher.push(d_samples.at(d_boundary - Notcher::window_len));
    const int64_t centre = d_boundary - (Notcher::reach + 1) * hop; // of the window judged
    --d_hops_awake;
    if (!found.empty()) {
        const int64_t begin = std::max(centre - hop, d_ready_end);
        const auto rest = found.last(centre + hop - begin);
        elementwise().add_scaled(d_samples.at(begin), rest.data(), -1.0F, d_samples.at(begin),
                                 static_cast<int>(rest.size()));
        if (d_notcher.is_bare() && begin < centre) // or the search would labour over their skirts
            std::fill(d_samples.at(begin), d_samples.at(centre), cf32());
        d_hops_awake = hops_after_interferer;
        d_notched_samples += hop;
        if (centre > d_ready_end) // or frames there might be out already
            d_journal.add(centre, d_notcher.interferers());
        if (d_last_found.empty() || (centre >= hop && d_boundary <= stream_end))
            d_last_found = d_notcher.interferers();
    }
    d_ready_end = std::max(d_ready_end, centre);
}

} // namespace gr::fastfade
