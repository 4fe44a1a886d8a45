// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/worker_pool.h"

#include <gtest/gtest.h>

#include <latch>
#include <numeric>

namespace gr::fastfade {
namespace {

TEST(WorkerPool, OneThreadDoesAPieceAtOnce)
{
    WorkerPool pool(1);
    int done_by = -1;
    pool.submit([&](int worker) { done_by = worker; });
    EXPECT_EQ(done_by, 0);
    EXPECT_TRUE(pool.take_oldest(false));
    EXPECT_FALSE(pool.take_oldest(true));
}

TEST(WorkerPool, EachPieceIsDoneOnceAndEachWorkerIsOneThread)
{
    constexpr int pieces = 500;
    std::vector<int> times_done(pieces);
    std::vector<int> by_worker(4); // with no lock, as a worker's engine has none
    WorkerPool pool(4);
    for (int piece = 0; piece < pieces; ++piece)
        pool.submit([&, piece](int worker) {
            ++times_done[piece];
            ++by_worker.at(worker);
        });
    for (const int& times : times_done) {
        ASSERT_TRUE(pool.take_oldest(true));
        EXPECT_EQ(times, 1);
    }
    EXPECT_EQ(std::reduce(by_worker.begin(), by_worker.end()), pieces);
}

TEST(WorkerPool, APieceWaitsForTheOlderOnes)
{
    std::latch second_is_done(1);
    std::latch first_may_end(1);
    WorkerPool pool(3);
    pool.submit([&](int /*worker*/) { first_may_end.wait(); });
    pool.submit([&](int /*worker*/) { second_is_done.count_down(); });
    second_is_done.wait();
    EXPECT_FALSE(pool.take_oldest(false));
    first_may_end.count_down();
    EXPECT_TRUE(pool.take_oldest(true));
    EXPECT_TRUE(pool.take_oldest(true));
}

TEST(WorkerPool, AnErrorComesInItsTurnAndTheRestGoOn)
{
    WorkerPool pool(3);
    pool.submit([](int /*worker*/) {});
    pool.submit([](int /*worker*/) { throw std::range_error("the second"); });
    pool.submit([](int /*worker*/) {});
    EXPECT_TRUE(pool.take_oldest(true));
    EXPECT_THROW(pool.take_oldest(true), std::range_error);
    EXPECT_TRUE(pool.take_oldest(true));
}

TEST(WorkerPool, ItsEndWaitsForAPieceThatHasBegun)
{
    std::latch has_begun(1);
    bool has_ended = false;
    {
        WorkerPool pool(2);
        pool.submit([&](int /*worker*/) {
            has_begun.count_down();
            std::this_thread::sleep_for(std::chrono::milliseconds(5));
            has_ended = true;
        });
        has_begun.wait();
    }
    EXPECT_TRUE(has_ended);
}

} // namespace
} // namespace gr::fastfade
