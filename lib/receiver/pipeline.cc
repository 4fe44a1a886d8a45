// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/pipeline.h"

#include "dsp/denormals.h"
#include "dsp/require.h"
#include "frontend/antennas/realigner.h"
#include "frontend/clean/cleaners.h"
#include "policy/pacer.h"
#include "receiver/measured_channel.h"
#include "receiver/run_worker.h"
#include "receiver/sounder.h"
#include "receiver/worker_pool.h"

namespace gr::fastfade {
namespace {

class PipelineReceiver final : public FrameReceiver, private Pipeline
{
public:
    PipelineReceiver(std::unique_ptr<Protocol> protocol, ReceiverOptions options)
        : d_options(std::move(options)), d_protocol(std::move(protocol)),
          d_signal(d_protocol->signal()), d_cleaners(d_signal.traits, d_options),
          d_front_end(FrontEnd::make(d_signal, d_options)), d_sounder(d_options.sample_rate),
          d_pool(threads())
    {
        if (d_options.antennas > 1)
            d_realigner.emplace(d_signal.traits, d_options.antennas);
        for (int worker = 0; worker < threads(); ++worker)
            d_workers.emplace_back(*d_protocol, d_options);
    }

    std::vector<Frame> push(std::span<const cf32> samples) override
    {
        constexpr size_t piece = 8192; // stays in the cache
        AntennaRows rows(samples, antennas());
        d_counters.samples += rows.count();
        return paced(rows.count(), [&] {
            while (rows.count() > 0)
                append(d_cleaners.process(rows.take(piece), false));
            collect(SIZE_MAX); // even no samples collect what other threads have finished
        });
    }

    std::vector<Frame> flush() override
    {
        return paced(0, [&] {
            append(d_cleaners.process({{}, antennas()}, true));
            d_front_end->close();
            advance();
            collect(0);
            std::vector<Frame> last;
            d_protocol->end_stream(last);
            hand_on(last);
            d_sounder.end_stream();
            d_cleaners.restart();
            if (d_realigner)
                d_realigner->restart();
            d_front_end->restart();
            d_origin = d_counters.samples;
        });
    }

    ReceiverCounters counters() const override
    {
        ReceiverCounters counters = d_counters;
        d_cleaners.count(counters);
        if (d_realigner)
            d_realigner->count(counters);
        counters.curtailed_frames = d_options.pacer ? d_options.pacer->curtailed_runs() : 0;
        return counters;
    }

    int antennas() const override { return d_options.antennas; }
    std::vector<SoundedSymbols> take_soundings() override { return d_sounder.take(); }
    const ReceiverOptions& options() const { return d_options; }

private:
    int threads() const { return d_protocol->is_sequential() ? 1 : d_options.threads; }

    /// A live receiver's pacer is told of every call.
    template <typename Work>
    std::vector<Frame> paced(size_t samples, Work work)
    {
        const FlushDenormals flush;
        if (d_options.pacer)
            d_options.pacer->begin(samples, d_options.sample_rate);
        work();
        if (d_options.pacer)
            d_options.pacer->end();
        return std::exchange(d_frames, {});
    }

    void append(AntennaRows clean)
    {
        while (clean.count() > 0) {
            d_front_end->append(d_realigner ? d_realigner->take(clean) : clean.take(clean.count()));
            advance();
        }
    }

    /// Gives the protocol all the rows that it wants, as far as the samples go.
    void advance()
    {
        while (d_is_locked || begin_lock()) {
            while (const std::optional<Protocol::Rows> rows = d_protocol->wanted()) {
                const std::optional<int64_t> end = d_front_end->rows_until(rows->end);
                if (!end)
                    return;
                if (*end <= rows->first)
                    break;
                d_protocol->take(cut(*rows), *this);
            }
            d_front_end->leave(d_protocol->end(*this));
            d_is_locked = false;
        }
    }

    bool begin_lock()
    {
        const std::optional<FrontEnd::Lock> lock = d_front_end->find();
        d_is_locked = lock.has_value();
        if (!lock)
            return false;
        if (lock->plan.is_continuous()) // whose delays now count from another window
            d_link_runs = 0;
        ++d_locks;
        d_protocol->begin(*lock, *this);
        return true;
    }

    std::unique_ptr<Job> cut(Protocol::Rows rows)
    {
        if (d_spare_jobs.empty())
            d_spare_jobs.push_back(std::make_unique<Job>());
        std::unique_ptr<Job> job = std::move(d_spare_jobs.back());
        d_spare_jobs.pop_back();

        CellRun& run = job->run;
        d_front_end->read(rows.first, rows.end, run);
        job->measured = measured_channel(run, d_window);
        job->snr = run.paths ? snr_of_noise_share(run.paths->noise_share) : 0;
        job->layouts.resize(run.rows);
        for (int row = 0; row < run.rows; ++row)
            job->layouts[row] = &run.plan->layout(run.locate(row).second);
        job->lead = job->trail = 0;
        job->frames.clear();
        job->lock = d_locks;
        job->channel.rows = 0;
        return job;
    }

    const Engine& receive_now(Job& job, Decoder& decoder, Effort effort) override
    {
        return d_workers.front().receive(job, decoder, effort);
    }

    void submit(std::unique_ptr<Job> job) override
    {
        const size_t lag = d_protocol->is_sequential() ? 1 : link_lag(d_link_runs);
        collect(lag - 1);
        job->link =
            d_link_runs++ > 0 ? d_links.at((d_submitted - lag) % most_link_lag) : LinkState();
        ++d_submitted;
        Job& submitted = *d_jobs.emplace_back(std::move(job));
        d_pool.submit([this, &submitted](int worker) { d_workers[worker].decode(submitted); });
        collect(SIZE_MAX);
    }

    void finish(std::unique_ptr<Job> job) override
    {
        if (!job->frames.empty()) {
            collect(0);
            deliver(*job);
        }
        d_spare_jobs.push_back(std::move(job));
    }

    void wait(size_t jobs) override { collect(jobs); }
    ReceiverCounters& tally() override { return d_counters; }

    /// Delivers the jobs that are done, and waits until no more than `most` are left.
    void collect(size_t most)
    {
        for (;;) {
            try {
                if (!d_pool.take_oldest(d_jobs.size() > most))
                    return;
            } catch (...) {
                d_jobs.pop_front();
                throw;
            }
            std::unique_ptr<Job>& job = d_spare_jobs.emplace_back(std::move(d_jobs.front()));
            d_links.at((d_submitted - d_jobs.size()) % most_link_lag) = std::move(job->link);
            d_jobs.pop_front();
            deliver(*job);
        }
    }

    void deliver(Job& job)
    {
        d_sounder.add(job, d_origin);
        std::vector<Frame> frames;
        d_protocol->deliver(job, frames);
        hand_on(frames);
    }

    void hand_on(std::span<Frame> frames)
    {
        for (Frame& frame : frames) {
            const auto begin = static_cast<int64_t>(frame.sample);
            frame.interference =
                d_cleaners.found_between(begin, begin + static_cast<int64_t>(frame.sample_count));
            frame.sample += d_origin;
            if (d_realigner && d_realigner->is_doubled(frame))
                continue;
            d_counters.good_frames += frame.ok ? 1 : 0;
            d_counters.shed_frames += frame.status == "shed" ? 1 : 0;
            d_frames.push_back(std::move(frame));
        }
    }

    const ReceiverOptions d_options;
    std::unique_ptr<Protocol> d_protocol;
    const Signal d_signal;
    Cleaners d_cleaners;
    std::optional<Realigner> d_realigner; ///< for several antennas
    std::unique_ptr<FrontEnd> d_front_end;
    bool d_is_locked = false;
    uint64_t d_locks = 0;
    Sounder d_sounder;
    DelayWindow d_window{};
    uint64_t d_origin = 0; ///< the sample at the front end's position 0
    ReceiverCounters d_counters;
    std::vector<Frame> d_frames; ///< for the present call to return

    std::deque<RunWorker> d_workers;
    std::deque<std::unique_ptr<Job>> d_jobs; ///< that the pool has
    std::vector<std::unique_ptr<Job>> d_spare_jobs;
    uint64_t d_submitted = 0;
    size_t d_link_runs = 0; ///< of those, that are of the present link
    std::array<LinkState, most_link_lag> d_links;
    WorkerPool d_pool; ///< the last, so that its threads end before what they work on does
};

} // namespace

std::unique_ptr<FrameReceiver> make_pipeline(std::unique_ptr<Protocol> protocol,
                                             ReceiverOptions options)
{
    require(!options.live || options.sample_rate > 0,
            "live needs the sample_rate to keep pace with");
    if (!options.live)
        options.pacer = nullptr;
    else if (!options.pacer)
        options.pacer = std::make_shared<Pacer>();
    return std::make_unique<PipelineReceiver>(std::move(protocol), std::move(options));
}

double backlog_s(const FrameReceiver& receiver)
{
    const auto* const pipeline = dynamic_cast<const PipelineReceiver*>(&receiver);
    if (pipeline == nullptr || !pipeline->options().live)
        return 0;
    return Pacer::backlog_s(pipeline->options().sample_rate);
}

} // namespace gr::fastfade
