// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/worker_pool.h"

namespace gr::fastfade {

WorkerPool::WorkerPool(int threads)
{
    for (int worker = 1; worker < threads; ++worker) {
        d_threads.emplace_back([this, worker] {
            std::unique_lock lock(d_mutex);
            while (!d_is_closing)
                if (!do_next(worker, lock))
                    d_has_work.wait(lock);
        });
    }
}

WorkerPool::~WorkerPool()
{
    {
        const std::scoped_lock lock(d_mutex);
        d_is_closing = true;
    }
    d_has_work.notify_all();
    for (std::thread& thread : d_threads)
        thread.join();
}

bool WorkerPool::do_next(int worker, std::unique_lock<std::mutex>& lock)
{
    if (d_begun == d_pieces.size())
        return false;
    Piece& piece = d_pieces[d_begun++];
    lock.unlock();
    try {
        piece.work(worker);
    } catch (...) {
        piece.error = std::current_exception();
    }
    lock.lock();
    piece.is_done = true;
    d_has_result.notify_one();
    return true;
}

void WorkerPool::submit(Work work)
{
    std::unique_lock lock(d_mutex);
    d_pieces.push_back({std::move(work)});
    if (d_threads.empty())
        do_next(0, lock);
    d_has_work.notify_one();
}

bool WorkerPool::take_oldest(bool waits)
{
    std::unique_lock lock(d_mutex);
    if (d_pieces.empty())
        return false;
    while (!d_pieces.front().is_done) {
        if (!waits)
            return false;
        if (!do_next(0, lock))
            d_has_result.wait(lock);
    }
    const std::exception_ptr error = d_pieces.front().error;
    d_pieces.pop_front();
    --d_begun;
    if (error)
        std::rethrow_exception(error);
    return true;
}

} // namespace gr::fastfade
