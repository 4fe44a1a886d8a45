// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/config.h"
#include "engine/correct/coupling.h"
#include "engine/correct/gain_step.h"
#include "engine/correct/leak_predictor.h"
#include "grid/run.h"

namespace gr::fastfade {

/// Faults of a run that stay corrected from start to start.
struct Corrections {
    std::vector<GainStep> gain_steps;
    std::vector<std::vector<Coupling>> couplings; ///< each round is on the last one's result
};

/// What was received: a run's cells, scaled to unit power, with the corrections that have been
/// found for them. An antenna that gave only zeros is left out, and the rest are numbered from 0.
class Received
{
public:
    explicit Received(const EngineConfig& config);

    /// The run's cells and layouts must outlive their use. See RunShape for the context.
    void load(const Run& run, int lead, int trail);

    /// The couplings, and the scales of the antennas, on which they rest.
    struct Memory {
        std::vector<std::vector<Coupling>> couplings;
        std::vector<float> gains;
        PerAntenna<int> sources{};
    };
    Memory memory() const { return {corrections.couplings, d_loaded_gains, d_sources}; }
    /// After load(). Returns whether it is of the same antennas: else it is of no use.
    bool recall(const Memory& memory);

    /// Takes the run's cells anew, with the corrections and with none of the changes below.
    void restore();

    Corrections corrections;

    /// Takes out the middle of the Doppler spectrum, in cycles per symbol, and with it any carrier
    /// offset. What is left needs fewer terms and a slower filter. Within each symbol it does so
    /// only where that shows above `noise`, and returns the linear term that it took out there.
    double shift_to(double centre, double noise, IciOperator& ici);
    void turn(int symbol, cf32 phasor);
    /// Subtracts the leak between an antenna's symbols, in place of the last one.
    void cancel_leak(int antenna, const AntennaRun& run, const StrayDelays& delays,
                     LeakPredictor& predictor);

    const RunShape& shape() const { return d_shape; }
    int antennas() const { return static_cast<int>(d_gains.size()); }
    const Plane<cf32>& cells(int antenna) const { return d_cells[antenna]; }
    /// By which each antenna's cells were multiplied.
    std::span<const float> gains() const { return d_gains; }
    /// The symbols in which it gave only zeros, or far more power than in the rest. Their cells are
    /// zeros here.
    std::span<const int> lost_symbols(int antenna) const { return d_lost[antenna]; }
    /// Its number in the run.
    int source(int antenna) const { return d_sources[antenna]; }
    /// Those in force, in their order, between the run's own antennas and on its scale.
    std::span<const Coupling> couplings() const { return d_couplings; }
    const Run& run() const { return d_run; }
    /// What has been taken out from symbol to symbol, and what within each.
    double centre() const { return d_centre; }
    double centre_within() const { return d_centre_within; }

private:
    struct PilotEnergy {
        double sent = 0;
        double received = 0;
    };

    void take_shape(const Run& run, int lead, int trail);
    void measure(int symbol, const cf32* cells);
    void find_lost_symbols(int source, std::vector<int>& lost);
    double unit_gain(std::span<const int> lost) const;
    void normalise();

    Run d_run;
    RunShape d_shape;
    std::vector<double> d_sent_energies; ///< of each symbol, without its opaque cells
    std::vector<double> d_energies;
    std::vector<PilotEnergy> d_pilot_energies; ///< zeros, unless cells may be idle
    std::vector<double> d_levels;
    std::vector<float> d_loaded_gains;
    std::vector<float> d_gains;
    PerAntenna<int> d_sources{};
    std::vector<Coupling> d_couplings;
    PerAntenna<std::vector<int>> d_lost;
    PerAntenna<Plane<cf32>> d_cells;
    PerAntenna<Plane<cf32>> d_leaks; ///< with no rows where none has been subtracted
    double d_centre = 0;
    double d_centre_within = 0;
};

} // namespace gr::fastfade
