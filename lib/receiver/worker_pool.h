// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::fastfade {

constexpr int most_threads = 32;

/// Does pieces of work on several threads, and gives them back in order. The caller is one of
/// those threads: worker 0. With no other, a piece is done at once.
class WorkerPool
{
public:
    using Work = std::function<void(int worker)>;

    explicit WorkerPool(int threads);
    /// Waits for the pieces that have begun, and drops the rest.
    ~WorkerPool();
    WorkerPool(const WorkerPool&) = delete;
    WorkerPool& operator=(const WorkerPool&) = delete;

    void submit(Work work);
    /// Returns whether the oldest piece is done, and then forgets it, or throws what it threw.
    /// \param waits until it is, and meanwhile helps
    bool take_oldest(bool waits);

private:
    struct Piece {
        Work work;
        bool is_done = false;
        std::exception_ptr error = nullptr;
    };

    /// Returns whether there was a piece to do.
    bool do_next(int worker, std::unique_lock<std::mutex>& lock);

    std::deque<Piece> d_pieces;
    size_t d_begun = 0; ///< of those
    bool d_is_closing = false;
    std::mutex d_mutex;
    std::condition_variable d_has_work;
    std::condition_variable d_has_result;
    std::vector<std::thread> d_threads;
};

/// A run starts from what was learnt of the one that lies so far before it, however many threads
/// there are, so they all give the same result. That many runs can be under way at once.
/// \param count of the runs before it that are of the same link, at least 1
constexpr size_t link_lag(size_t count)
{
    constexpr size_t most = 8;
    return std::min(count / 2 + 1, most);
}
constexpr size_t most_link_lag = link_lag(SIZE_MAX);

} // namespace gr::fastfade
