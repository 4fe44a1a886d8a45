// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "papers/paper_method.h"
#include "receiver/symbols/paced_pool.h"
#include "receiver/symbols/symbol_equaliser.h"
#include "receiver/symbols/user_grid.h"

namespace gr::fastfade {

/// A detector on its own, which is given each symbol's channel as basis coefficients.
class EqualiserStage
{
public:
    /// \param settings `detector`, `bandwidth`, `noise_variance`, `antennas`, those of the basis
    /// and those of a PacedPool
    EqualiserStage(const Grid& grid, MethodSettings settings);

    const UserGrid& user_grid() const { return d_user; }
    int antennas() const { return d_antenna_count; }
    const Basis& basis() const { return d_basis; }
    const PacedPool& pool() const { return d_pool; }
    /// In place of the settings': the one that the coefficients are in from now on.
    void set_basis(Basis basis);

    /// \param position     the first symbol's number in the grid
    /// \param cells        [antennas, symbols, fft_len]
    /// \param coefficients as in BemEstimate
    /// \param errors       the same, or none
    /// \param corrections  the same, or none
    /// \param detection    as GridStream gives it
    void process(uint64_t position, std::span<const cf32> cells, std::span<const cf32> coefficients,
                 std::span<const float> errors, std::span<const cf32> corrections,
                 Detection& detection);
    /// The same in two halves, for a symbol at a time. As many may be under way as the pool's
    /// depth, and collect() gives the oldest.
    /// \param stride from one antenna's cells to the next's
    void submit(uint64_t position, const cf32* cells, size_t stride,
                std::span<const cf32> coefficients, std::span<const float> errors,
                std::span<const cf32> corrections);
    void collect(Detection& detection);

private:
    struct Job {
        SymbolEqualiser equaliser;
        uint64_t position = 0;
        int basis_number = 0; ///< of the one that its channels are in
    };

    Job make_job();
    void take_cells(const cf32* cells, const cf32* corrections, AntennaSymbol& antenna);
    /// Of so many symbols. Calls `refill` before each.
    void collect(size_t symbols, const std::function<void()>& refill, Detection& detection);
    void tally(const SymbolLayout& layout, const SymbolEqualiser& equaliser,
               std::span<const cf32> responses);

    UserGrid d_user;
    int d_antenna_count;
    bool d_is_band_named;
    SettingsReader d_settings;
    Basis d_basis;
    int d_basis_number = 0; ///< counts them
    float d_least_noise = 0;
    std::deque<Job> d_jobs; ///< which take turns
    uint64_t d_submitted = 0;
    uint64_t d_collected = 0;
    std::vector<double> d_signal_sums;
    std::vector<double> d_noise_sums;
    PacedPool d_pool; ///< the last, so that its threads end before what they work on does
};

} // namespace gr::fastfade
