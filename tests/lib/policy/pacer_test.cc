// SPDX-License-Identifier: GPL-3.0-or-later
// The policy of a live receiver, on a simulated clock.
#include "policy/pacer.h"

#include <gtest/gtest.h>

namespace gr::fastfade {
namespace {

constexpr double radio_rate = 1e6;
constexpr size_t slot_samples = 1000;
constexpr double slot_s = slot_samples / radio_rate;

/// One that sends a frame in its turn, and what became of its frames.
struct Station {
    double snr;
    int passes_needed;
    int delivered = 0;
    int shed = 0;
};

/// A receiver behind a radio that loses nothing. Times are in slots, of which a frame takes one.
struct LiveLink {
    double search_cost = 0.1;
    double pass_cost = 0.1;
    double handover_cost = 0;   ///< in another thread on the same core
    double resampling_cost = 0; ///< in the receiver's thread, between the calls
    double arrival_interval = 1;
    std::vector<Station> stations;

    ClockReading now{};
    double arrival_s = 0;
    double worst_backlog_s = 0;
    Pacer pacer{[this] { return now; }};

    void work(double slots)
    {
        now.wall_s += slots * slot_s;
        now.thread_s += slots * slot_s;
    }

    void receive(Station& station)
    {
        arrival_s += arrival_interval * slot_s;
        now.wall_s = std::max(now.wall_s, arrival_s) + handover_cost * slot_s;
        worst_backlog_s = std::max(worst_backlog_s, now.wall_s - arrival_s);
        work(resampling_cost);
        pacer.begin(slot_samples, radio_rate);
        work(search_cost);
        const PassBudget budget(&pacer, {station.snr, 2, slot_samples, 30});
        if (budget.is_shed()) {
            ++station.shed;
        } else {
            const int passes = std::min(budget.passes(), station.passes_needed);
            work(passes * pass_cost);
            budget.settle({passes == station.passes_needed, passes});
            station.delivered += passes == station.passes_needed ? 1 : 0;
        }
        pacer.end();
    }

    void run(int rounds)
    {
        for (int round = 0; round < rounds; ++round)
            for (Station& station : stations)
                receive(station);
    }
};

constexpr int rounds = 5000;
constexpr Station strong{1000, 1};
constexpr Station strong_but_fast{1000, 2};
constexpr Station hopeless{1, 1000};

TEST(Pacer, ShedsNothingWhileThereIsTime)
{
    LiveLink link{.pass_cost = 0.05, .stations = {strong, {4, 30}}};
    link.run(rounds);
    EXPECT_EQ(link.stations[1].delivered, rounds);
    EXPECT_EQ(link.pacer.curtailed_runs(), 0);
}

TEST(Pacer, ShedsLaterPassesBeforeAnyFrame)
{
    LiveLink link{.pass_cost = 0.5, .stations = {strong_but_fast, hopeless}};
    link.run(rounds);
    EXPECT_EQ(link.stations[0].delivered, rounds);
    EXPECT_EQ(link.stations[1].shed, 0);
    EXPECT_GT(link.pacer.curtailed_runs(), 0.99 * rounds);
    EXPECT_LT(link.worst_backlog_s, Pacer::most_lag_s(radio_rate) / 2);
}

TEST(Pacer, ThenShedsTheLeastPromisingFramesAndNoMoreThanItMust)
{
    LiveLink link{.pass_cost = 0.77, .stations = {strong_but_fast, hopeless, {10, 1}}};
    link.run(rounds);
    EXPECT_EQ(link.stations[0].delivered, rounds);
    EXPECT_EQ(link.stations[2].delivered, rounds);
    EXPECT_NEAR(link.stations[1].shed, rounds / 2.0, 0.05 * rounds); // (3 * 0.9 - 3 * 0.77) / 0.77
    EXPECT_LT(link.worst_backlog_s, Pacer::most_lag_s(radio_rate));
}

TEST(Pacer, LeavesTimeForWhatBringsTheSamples)
{
    LiveLink shared_core{.handover_cost = 0.4, .stations = {strong, hopeless}};
    LiveLink resampled{.resampling_cost = 0.7, .stations = {strong, hopeless}};
    for (LiveLink* link : {&shared_core, &resampled}) {
        link->run(rounds);
        EXPECT_EQ(link->stations[0].delivered, rounds);
        EXPECT_LT(link->worst_backlog_s, Pacer::most_lag_s(radio_rate));
    }
}

TEST(Pacer, WaitingForSamplesIsNoLag)
{
    LiveLink link{.arrival_interval = 3, .stations = {{4, 3}}};
    link.run(rounds);
    link.arrival_s += 60;
    link.run(rounds);
    EXPECT_EQ(link.stations[0].delivered, 2 * rounds);
}

TEST(Pacer, AQuietBandSavesNoTimeForLater)
{
    LiveLink link{.arrival_interval = 0, .stations = {strong}};
    link.run(rounds);
    link.arrival_interval = 1;
    link.arrival_s = link.now.wall_s;
    link.worst_backlog_s = 0;
    link.stations = {hopeless};
    link.run(rounds);
    EXPECT_LT(link.worst_backlog_s, Pacer::most_lag_s(radio_rate));
}

TEST(Pacer, RecoversSoonFromALongStall)
{
    LiveLink link{.stations = {strong}};
    link.run(10);
    link.work(60 / slot_s);
    link.run(rounds);
    EXPECT_GT(link.stations[0].shed, 0);
    EXPECT_LT(link.stations[0].shed * slot_s, Pacer::most_lag_s(radio_rate));
}

TEST(Pacer, DeliversSomeOfTheBestWhereTheSearchAloneIsTooSlow)
{
    LiveLink link{.search_cost = 1.2, .pass_cost = 1, .stations = {strong, hopeless}};
    link.run(rounds);
    EXPECT_GT(link.stations[0].delivered, rounds / 5);
    EXPECT_GT(link.stations[1].shed, 0.98 * rounds);
}

} // namespace
} // namespace gr::fastfade
