// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/sounder.h"

#include "dsp/elementwise.h"

#include <numbers>

namespace gr::fastfade {
namespace {

/// A row's FFT window.
struct RowWindow {
    const Placement& placement;
    int own_row;
    double elapsed; ///< from the placement's start

    RowWindow(const CellRun& run, int row)
        : placement(run.locate(row).first), own_row(run.locate(row).second),
          elapsed(placement.elapsed(run.plan->window_start(own_row)))
    {
    }
    /// From where the run's cells count their delays.
    SampleTime delay_origin(const CellRun& run) const
    {
        return placement.start + (elapsed + run.moved - placement.moved);
    }
    /// From the placement's start to the middle of the symbol's body, by its first path.
    double middle(int fft_len) const
    {
        return elapsed + placement.first_delay + (fft_len - 1) / 2.0;
    }
};

double time_s(const RowWindow& window, int fft_len, uint64_t origin, double sample_rate)
{
    const SampleTime middle = window.placement.start + window.middle(fft_len);
    return (static_cast<double>(origin) + (middle - SampleTime())) / sample_rate;
}

template <typename T>
void append_all(const std::vector<T>& from, std::vector<T>& to)
{
    to.insert(to.end(), from.begin(), from.end());
}

} // namespace

void Sounder::add(const Job& job, uint64_t origin)
{
    const bool is_burst = !job.run.plan->is_continuous();
    if (job.channel.rows == 0 || job.channel.is_blind)
        return;
    const double first_s =
        time_s({job.run, job.lead}, job.run.plan->fft_len(), origin, d_sample_rate);
    const bool is_doubtful = is_burst && !job.channel.is_sure;
    if (d_doubtful && first_s <= d_doubtful->times_s.back()) {
        if (is_doubtful)
            return;
        d_doubtful.reset();
    }
    release_doubtful();
    if (is_burst && first_s <= d_last_time_s)
        return;

    choose_carriers(job);
    follow_stretch(job);
    if (is_doubtful) {
        append_rows(job, origin, d_doubtful.emplace(empty_like(job)));
        if (d_doubtful->times_s.empty())
            d_doubtful.reset();
        return;
    }
    append_rows(job, origin, open_batch(empty_like(job)));
    if (d_done.back().times_s.empty())
        d_done.pop_back();
    else
        d_last_time_s = d_done.back().times_s.back();
}

void Sounder::end_stream()
{
    release_doubtful();
}

void Sounder::release_doubtful()
{
    if (!d_doubtful)
        return;
    SoundedSymbols& batch = open_batch({d_doubtful->spacing_hz, d_doubtful->frequencies_hz,
                                        d_doubtful->antennas, d_doubtful->ports});
    append_all(d_doubtful->times_s, batch.times_s);
    append_all(d_doubtful->stretches, batch.stretches);
    append_all(d_doubtful->offsets_hz, batch.offsets_hz);
    append_all(d_doubtful->response, batch.response);
    append_all(d_doubtful->error, batch.error);
    d_last_time_s = batch.times_s.back();
    d_doubtful.reset();
}

SoundedSymbols Sounder::empty_like(const Job& job) const
{
    return {d_sample_rate / job.run.plan->fft_len(), d_frequencies_hz, job.channel.antennas,
            job.channel.ports};
}

SoundedSymbols& Sounder::open_batch(const SoundedSymbols& like)
{
    const auto shape = [](const SoundedSymbols& each) {
        return std::tie(each.spacing_hz, each.frequencies_hz, each.antennas, each.ports);
    };
    if (d_done.empty() || shape(d_done.back()) != shape(like))
        d_done.push_back(like);
    return d_done.back();
}

/// Those that the plan or the first run uses. They stay while the band does.
void Sounder::choose_carriers(const Job& job)
{
    const FramePlan& plan = *job.run.plan;
    const int begin = job.channel.begin_column;
    const std::array band{plan.fft_len(), begin, job.channel.width};
    if (std::exchange(d_band, band) == band)
        return;
    std::vector<const SymbolLayout*> layouts = plan.layouts();
    append_all(job.layouts, layouts);
    d_frequencies_hz.clear();
    d_spans.clear();
    for (int k = 0; k < job.channel.width; ++k) {
        if (std::ranges::none_of(
                layouts, [&](const SymbolLayout* row) { return row->power()[begin + k] > 0; }))
            continue;
        const int carrier = begin + k - plan.fft_len() / 2;
        d_frequencies_hz.push_back(carrier * d_sample_rate / plan.fft_len());
        if (d_spans.empty() || d_spans.back().second != k)
            d_spans.emplace_back(k, k);
        ++d_spans.back().second;
    }
}

void Sounder::follow_stretch(const Job& job)
{
    constexpr double most_cycles_per_symbol = 0.4; // from 0.5 on, the response would alias
    constexpr int most_averaged_bursts = 32;
    const FramePlan& plan = *job.run.plan;
    const RowWindow first(job.run, job.lead);
    const RowWindow middle(job.run, job.lead + job.channel.rows / 2);
    const double offset = middle.placement.carrier_offset_after(middle.elapsed) + job.channel.shift;
    const double change = offset - d_stretch.seen_offset;
    const int64_t first_row = job.run.first_row + job.lead;
    if (job.lock != d_stretch.lock || first_row != d_stretch.next_row ||
        std::abs(change) * plan.symbol_len() > most_cycles_per_symbol) {
        // Fading moves the offset that a short burst shows, so the mean of several is nearer.
        const bool is_same_radio = !plan.is_continuous() && std::abs(change) < job.channel.spread;
        d_stretch.bursts = is_same_radio ? std::min(d_stretch.bursts + 1, most_averaged_bursts) : 1;
        d_stretch.seen_offset += change / d_stretch.bursts;
        // One that cannot be told from fading is left in, as radios on one reference have none.
        const bool is_clear = std::abs(d_stretch.seen_offset) > job.channel.spread / 2;
        d_stretch.carrier_offset = is_clear ? d_stretch.seen_offset : 0;
        d_stretch.lock = job.lock;
        d_stretch.start = first.delay_origin(job.run);
        d_stretch.sent_samples = 0;
        ++d_stretches;
    }
    d_stretch.next_row = first_row + job.channel.rows;
}

void Sounder::append_rows(const Job& job, uint64_t origin, SoundedSymbols& symbols)
{
    const FramePlan& plan = *job.run.plan;
    const RunChannel& channel = job.channel;
    const int size = plan.fft_len();
    const int links = channel.antennas * channel.ports;
    const size_t row_size = static_cast<size_t>(links) * channel.width;
    const double root_12 = std::sqrt(12.0); // the slope of the Legendre term, over a window
    d_turns.resize(channel.width);
    d_row.resize(channel.width);
    for (int row = 0; row < channel.rows; ++row) {
        const RowWindow window(job.run, job.lead + row);
        const double late = window.delay_origin(job.run) - d_stretch.start -
                            static_cast<double>(d_stretch.sent_samples);
        d_stretch.sent_samples +=
            plan.window_start(window.own_row + 1) - plan.window_start(window.own_row);
        const double row_s = time_s(window, size, origin, d_sample_rate);
        if (row_s <= (symbols.times_s.empty() ? d_last_time_s : symbols.times_s.back()))
            continue; // a new lock may begin before the last one ended
        const auto means = std::span(channel.means).subspan(row * row_size, row_size);
        if (std::ranges::all_of(means, [](cf32 mean) { return mean == cf32(); }))
            continue; // a tracker starts at the last known symbol
        symbols.times_s.push_back(row_s);
        symbols.stretches.push_back(static_cast<int32_t>((d_stretches - 1) & INT32_MAX));
        symbols.offsets_hz.push_back(d_stretch.carrier_offset * d_sample_rate);

        // The mean is wanted over the body and not the window, and about the stretch's carrier.
        const Placement& placement = window.placement;
        const double middle = window.middle(size);
        const double cycles =
            placement.phase_after(middle) + channel.shift * placement.first_delay -
            d_stretch.carrier_offset * (placement.start + middle - d_stretch.start);
        const double half_turn = std::numbers::pi * size *
                                 (placement.carrier_offset_after(middle) + channel.shift_within -
                                  d_stretch.carrier_offset);
        const auto mean_gain =
            static_cast<float>(half_turn == 0 ? 1 : std::sin(half_turn) / half_turn);
        const cf32 slope_gain(
            std::complex(root_12 * placement.first_delay / size, 2 * half_turn / root_12));
        const int first_carrier = channel.begin_column - size / 2;
        fill_phasor(cycles - late * first_carrier / size, -late / size, d_turns.data(),
                    channel.width);

        for (int link = row * links; link < (row + 1) * links; ++link) {
            const size_t first = static_cast<size_t>(link) * channel.width;
            const Elementwise& kernels = elementwise();
            kernels.scale(&channel.means[first], mean_gain, d_row.data(), channel.width);
            if (!channel.slopes.empty())
                kernels.add_scaled(d_row.data(), &channel.slopes[first], slope_gain, d_row.data(),
                                   channel.width);
            kernels.multiply(d_row.data(), d_turns.data(), d_row.data(), channel.width);
            for (const auto& [begin, end] : d_spans)
                symbols.response.insert(symbols.response.end(), d_row.data() + begin,
                                        d_row.data() + end);
            symbols.error.push_back(channel.errors[link]);
        }
    }
}

} // namespace gr::fastfade
