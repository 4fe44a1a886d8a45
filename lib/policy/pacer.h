// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "policy/decoder.h"

#include <functional>
#include <mutex>

namespace gr::fastfade {

/// In seconds, from any origin.
struct ClockReading {
    double wall_s = 0;
    double thread_s = 0; ///< the processor time of the thread that reads it
};
ClockReading read_clock();

/// What a run asks of a receiver's time.
struct Demand {
    double snr = 0;           ///< per cell, as a ratio, as far as it is known beforehand
    double bits_per_cell = 0; ///< of information
    size_t cells = 0;
    int passes = 0; ///< the most that it gets where time is no object
};

/// The SNR where the noise is that share of the received power, from -30 to 60 dB.
double snr_of_noise_share(double share);

/// Knows how far a live receiver lags behind its signal, and decides what it sheds. The more
/// promising a run is, the more lag it is worth, and its later passes are worth less than its
/// first. The threads that decode may share one.
class Pacer
{
public:
    using Clock = std::function<ClockReading()>;

    explicit Pacer(Clock clock = read_clock) : d_clock(std::move(clock)) {}

    /// The lag at which even the best runs are shed.
    static double most_lag_s(double sample_rate);
    /// What must be held by whatever feeds the receiver.
    static double backlog_s(double sample_rate)
    {
        constexpr double room =
            1.5; // for a pass that begins at the most lag, and the samples in hand
        return room * most_lag_s(sample_rate);
    }

    /// The receiver takes up so many more samples, and then is done with them.
    void begin(size_t samples, double sample_rate);
    void end();
    /// Runs that were stopped for lack of time, and did not pass.
    uint64_t curtailed_runs() const;

private:
    friend class PassBudget;

    double lag_s(double now_s) const { return d_lag_s + now_s - d_last.wall_s; }

    const Clock d_clock;
    mutable std::mutex d_mutex;
    double d_most_lag_s = 0; ///< 0 until the first samples come
    ClockReading d_last;     ///< at the last begin() or end()
    double d_lag_s = 0;      ///< then
    double d_handover_s = 0; ///< how much of the next pauses may be the work of others
    double d_pass_s_per_cell = 0;
    double d_usual_promise = 0;
    double d_rested_s = 0; ///< from when a run gets a pass whatever the lag
    uint64_t d_curtailed_runs = 0;
};

/// The passes that one run may take.
class PassBudget
{
public:
    /// With no pacer it gets all that it asks for.
    PassBudget(Pacer* pacer, const Demand& demand);

    bool is_shed() const { return d_passes == 0; }
    int passes() const { return d_passes; }
    /// Tells the pacer what came of them.
    void settle(const Outcome& outcome) const;

private:
    Pacer* d_pacer;
    Demand d_demand;
    int d_passes;
    double d_start_s = 0;
};

} // namespace gr::fastfade
