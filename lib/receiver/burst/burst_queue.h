// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/burst/burst_decoder.h"

#include <condition_variable>
#include <mutex>
#include <thread>

namespace gr::fastfade {

/// Decodes the payloads of bursts, on threads of its own where there is more than one, and gives
/// the frames back in order.
///
/// A burst starts from what was learnt of the one that last used its slot. That is the same
/// burst however many threads there are, so they all deliver the same frames.
class BurstQueue
{
public:
    /// The caller is one of the threads, and works with `own_decoder`.
    BurstQueue(BurstDecoder& own_decoder, const FormatFactory& make_format,
               const ReceiverOptions& options);
    ~BurstQueue();
    BurstQueue(const BurstQueue&) = delete;
    BurstQueue& operator=(const BurstQueue&) = delete;

    /// The burst to fill in next. Where it has to wait for one, that one's frame goes to `frames`.
    Burst& prepare(std::vector<Frame>& frames);
    void submit();
    /// Appends the frames that are ready, or waits for all of them.
    void collect(std::vector<Frame>& frames, bool wait);

private:
    struct Slot {
        Burst burst;
        bool is_done = false;
        std::exception_ptr error;
    };
    static constexpr size_t slot_count = 32;

    /// Returns whether there was a burst to decode.
    bool decode_next(BurstDecoder& decoder, std::unique_lock<std::mutex>& lock);
    void collect_until(uint64_t count, std::vector<Frame>& frames);

    BurstDecoder& d_own_decoder;
    std::vector<std::unique_ptr<BurstDecoder>> d_decoders;
    std::array<Slot, slot_count> d_slots;
    uint64_t d_submitted = 0;
    uint64_t d_started = 0;
    uint64_t d_collected = 0;
    bool d_is_closing = false;
    std::mutex d_mutex;
    std::condition_variable d_has_work;
    std::vector<std::thread> d_threads;
    std::condition_variable d_has_result;
};

} // namespace gr::fastfade
