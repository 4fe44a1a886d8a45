// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbols/paced_pool.h"

#include "dsp/denormals.h"
#include "dsp/require.h"

#include <cmath>

namespace gr::fastfade {

PacedPool::PacedPool(const Grid& grid, SettingsReader& settings)
    : d_threads(settings.integer("threads", 1, 1, most_threads)), d_symbol_len(grid.symbol_len()),
      d_sample_rate(settings.real("sample_rate", 0, 0, 1e9)), d_pool(static_cast<int>(d_threads))
{
    if (!settings.flag("live", false))
        return;
    require(d_sample_rate > 0, "live needs the sample_rate to keep pace with");
    d_pacer.emplace();
}

int PacedPool::backlog_symbols() const
{
    const double samples = d_pacer ? Pacer::backlog_s(d_sample_rate) * d_sample_rate : 0;
    return static_cast<int>(std::ceil(samples / static_cast<double>(d_symbol_len)));
}

ReceiverCounters PacedPool::counters() const
{
    ReceiverCounters counters;
    counters.shed_frames = d_shed;
    counters.curtailed_frames = d_pacer ? d_pacer->curtailed_runs() : 0;
    return counters;
}

template <typename Call>
void PacedPool::paced(int symbols, const Call& call)
{
    if (d_pacer)
        d_pacer->begin(symbols * d_symbol_len, d_sample_rate);
    call();
    if (d_pacer)
        d_pacer->end();
}

void PacedPool::submit(int symbols, int most_passes, Work work)
{
    // With no code to fail, every piece is as promising as any can be.
    const Demand demand{snr_of_noise_share(0), 1, symbols * d_symbol_len, most_passes};
    paced(symbols, [&] {
        d_pool.submit([this, demand, work = std::move(work)](int /*worker*/) {
            const FlushDenormals flush;
            const PassBudget budget(d_pacer ? &*d_pacer : nullptr, demand);
            const Outcome outcome = work(budget);
            if (budget.is_shed())
                ++d_shed;
            else if (outcome.passes > 0)
                budget.settle(outcome);
        });
    });
}

void PacedPool::finish_oldest()
{
    paced(0, [&] { d_pool.take_oldest(true); });
}

} // namespace gr::fastfade
