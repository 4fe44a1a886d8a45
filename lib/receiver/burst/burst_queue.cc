// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/burst/burst_queue.h"

#include <utility>

namespace gr::fastfade {

BurstQueue::BurstQueue(BurstDecoder& own_decoder, const FormatFactory& make_format,
                       const ReceiverOptions& options)
    : d_own_decoder(own_decoder)
{
    for (int thread = 1; thread < options.threads; ++thread)
        d_decoders.push_back(std::make_unique<BurstDecoder>(make_format(), options));
    for (const auto& decoder : d_decoders) {
        d_threads.emplace_back([this, &decoder] {
            std::unique_lock lock(d_mutex);
            while (!d_is_closing)
                if (!decode_next(*decoder, lock))
                    d_has_work.wait(lock);
        });
    }
}

BurstQueue::~BurstQueue()
{
    {
        const std::scoped_lock lock(d_mutex);
        d_is_closing = true;
    }
    d_has_work.notify_all();
    for (std::thread& thread : d_threads)
        thread.join();
}

bool BurstQueue::decode_next(BurstDecoder& decoder, std::unique_lock<std::mutex>& lock)
{
    if (d_started == d_submitted)
        return false;
    Slot& slot = d_slots[d_started++ % slot_count];
    lock.unlock();
    try {
        decoder.read_payload(slot.burst);
    } catch (...) {
        slot.error = std::current_exception();
    }
    lock.lock();
    slot.is_done = true;
    d_has_result.notify_one();
    return true;
}

Burst& BurstQueue::prepare(std::vector<Frame>& frames)
{
    if (d_submitted >= slot_count)
        collect_until(d_submitted - slot_count + 1, frames);
    return d_slots[d_submitted % slot_count].burst;
}

void BurstQueue::submit()
{
    std::unique_lock lock(d_mutex);
    ++d_submitted;
    if (d_threads.empty())
        decode_next(d_own_decoder, lock);
    d_has_work.notify_one();
}

void BurstQueue::collect(std::vector<Frame>& frames, bool wait)
{
    collect_until(wait ? d_submitted : 0, frames);
}

/// Collects what is ready, and at least until `count` bursts are in. Rather than wait, it helps.
void BurstQueue::collect_until(uint64_t count, std::vector<Frame>& frames)
{
    std::unique_lock lock(d_mutex);
    while (d_collected < d_submitted) {
        Slot& slot = d_slots[d_collected % slot_count];
        if (slot.is_done) {
            slot.is_done = false;
            ++d_collected;
            if (slot.error)
                std::rethrow_exception(std::exchange(slot.error, nullptr));
            frames.push_back(std::move(slot.burst.frame));
        } else if (d_collected >= count) {
            return;
        } else if (!decode_next(d_own_decoder, lock)) {
            d_has_result.wait(lock);
        }
    }
}

} // namespace gr::fastfade
