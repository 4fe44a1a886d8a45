// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/paced_receiver.h"

#include "dsp/require.h"
#include "policy/pacer.h"

#include <algorithm>

namespace gr::fastfade {
namespace {

class PacedReceiver final : public FrameReceiver
{
public:
    PacedReceiver(std::unique_ptr<FrameReceiver> receiver, ReceiverOptions options)
        : d_receiver(std::move(receiver)), d_options(std::move(options))
    {
    }

    std::vector<Frame> push(std::span<const cf32> samples) override
    {
        d_options.pacer->begin(samples.size() / d_options.antennas, sample_rate());
        return end(d_receiver->push(samples));
    }

    std::vector<Frame> flush() override
    {
        d_options.pacer->begin(0, sample_rate());
        return end(d_receiver->flush());
    }

    ReceiverCounters counters() const override
    {
        ReceiverCounters counters = d_receiver->counters();
        counters.curtailed_frames = d_options.pacer->curtailed_runs();
        counters.shed_frames = d_shed_frames;
        return counters;
    }

    int antennas() const override { return d_receiver->antennas(); }
    double sample_rate() const { return d_options.sample_rate; }

private:
    std::vector<Frame> end(std::vector<Frame> frames)
    {
        d_options.pacer->end();
        d_shed_frames += std::ranges::count(frames, "shed", &Frame::status);
        return frames;
    }

    std::unique_ptr<FrameReceiver> d_receiver;
    ReceiverOptions d_options;
    uint64_t d_shed_frames = 0;
};

} // namespace

std::unique_ptr<FrameReceiver> make_paced(ReceiverOptions options, const ReceiverFactory& make)
{
    if (!options.live) {
        options.pacer = nullptr;
        return make(options);
    }
    require(options.sample_rate > 0, "live needs the sample_rate to keep pace with");
    if (!options.pacer)
        options.pacer = std::make_shared<Pacer>();
    return std::make_unique<PacedReceiver>(make(options), options);
}

double backlog_s(const FrameReceiver& receiver)
{
    constexpr double room = 1.5; // for a pass that begins at the most lag, and the samples in hand
    const auto* const paced = dynamic_cast<const PacedReceiver*>(&receiver);
    return paced != nullptr ? room * Pacer::most_lag_s(paced->sample_rate()) : 0;
}

} // namespace gr::fastfade
