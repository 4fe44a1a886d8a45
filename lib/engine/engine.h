// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/channel_estimator.h"
#include "engine/detect/detector.h"
#include "engine/learn/delay_survey.h"
#include "engine/learn/doppler_learner.h"
#include "engine/learn/line_survey.h"
#include "engine/learn/noise_learner.h"
#include "engine/model/anchors.h"
#include "engine/received.h"
#include "engine/start.h"

#include <memory>

namespace gr::fastfade {

/// What a synchroniser has measured of a channel, relative to the received power.
struct MeasuredChannel {
    ChannelPrior paths;
    DelayWindow delays; ///< which holds them
};

/// What an Engine has learnt of a stream, for a later run of it. None of it depends on the phase.
struct StreamMemory {
    Received::Memory received;
    Statistics::Memory statistics;
    std::optional<int> earliest_delay; ///< see DelaySurvey
    PerAntenna<AlignedVector<float>> column_noise;
};

/// The receiver behind `auto` and every waveform: it learns the channel's statistics, estimates
/// the channel and detects the data of a run, each from the others' soft results.
///
/// It makes passes, and never chooses one: the policy does, and receive() in schedule.h drives it.
/// report.h reads the results. It keeps nothing from one run to the next that changes a result.
class Engine
{
public:
    explicit Engine(EngineConfig config);
    Engine(const Engine&) = delete;
    Engine& operator=(const Engine&) = delete;

    const EngineConfig& config() const { return d_config; }
    const Received& received() const { return d_received; }
    const Statistics& statistics() const { return d_statistics; }
    const SoftEstimate& estimate() const { return d_estimate; }
    /// The three together, for each antenna.
    AntennaRuns runs() const { return d_runs; }
    Observations observations() const { return d_estimator.observations(); }
    /// Of the run's own symbols, each without what a decoder has said of it.
    std::span<const float> llrs();

    /// Takes a run, with its rows of context, and what else is known of its channel, if anything.
    /// `measured` lets pilots do that alias the delays, and must outlive its use.
    void load(const Run& run, int lead, int trail, const MeasuredChannel* measured,
              std::shared_ptr<const StreamMemory> memory);
    StreamMemory memory() const;
    /// Whether the remembered statistics suit this run, and nothing newer has been measured.
    bool can_resume();

    // Each of these is a pass. From refine() on, they go by the last soften().

    void first_pass(const Start& start);
    /// Makes soft decisions for the symbols that are not decoded, and equalises those again.
    void redetect(std::span<const float> prior_llrs, const std::vector<bool>& is_decoded);
    /// Learns, estimates and equalises again.
    void refine();
    void track() { track(true); }
    /// Learns and estimates with all care, and leaves the equalised cells as they are.
    void sharpen();

    /// Makes soft decisions, and returns their mean variance.
    /// \param prior_llrs a decoder's extrinsic LLRs for all of llrs(), or none
    /// \param own_decoded for each of the run's own symbols, or for none
    double soften(std::span<const float> prior_llrs, const std::vector<bool>& own_decoded = {});
    /// Looks for a fault in the last pass, and returns whether there is one. That pass's results
    /// stay as they are.
    bool correct(Fault fault);
    void drop_correction(Fault fault);

    // What the last pass showed.

    const Start& start() const { return d_start; }
    int passes() const { return d_passes; } ///< since that start
    const Anchors& anchors() const { return d_anchors; }
    /// Whether this run has too few pilots to do without tracking, and whether the last pass did.
    bool needs_tracking() const { return d_anchors.symbols < d_received.shape().symbols; }
    bool is_tracked() const { return d_is_tracked; }
    /// Whether the pilots do show the channel, but only in some symbols.
    bool has_pilot_gaps() const { return d_anchors.gap > 0 && !needs_tracking(); }
    /// See Tracker.
    int stride() const;
    /// Whether the pilots showed paths where none was expected.
    bool has_stray_paths() const { return !d_survey.paths().empty(); }
    /// Whether the signal hardly shows at any antenna, and nothing has been nulled yet.
    bool is_swamped() const;
    /// The SNR over the least at which the cells can hold a code of this rate; 0 for no code.
    double snr_margin(double code_rate, double ici_power = 0) const;
    /// See NoiseLearner. It is the antennas' geometric mean.
    double held_out_error();

private:
    // The first pass, in first_pass.cc.
    void start_from_pilots();
    void start_from_measurement();
    void start_from_statistics();
    void start_tracking(AntennaRuns anchored, Descent descent);
    void start_across_gaps();
    void settle_on_pilots(int most_rounds);
    void clear_estimate();
    /// Returns whether they are too sparse for the window of delays.
    bool learn_delays_from_pilots();
    void learn_doppler_from_pilots(bool is_first);
    void estimate_from_pilots(AntennaRuns anchored, int terms, Descent descent);
    Descent full_descent() const;
    int first_terms() const;
    bool has_noise_to_spare(double ici_power = 0) const
    {
        return d_start.may_be_rough && snr_margin(d_start.code_rate, ici_power) > spare_margin;
    }
    bool pilots_resolve(DelayWindow delays) const;
    bool repays_fit() const;

    std::vector<bool> with_context(std::vector<bool> is_decoded) const;
    void learn_noise();
    void reestimate(bool is_fine, int steps);
    void fit_delays(int symbols, DelayWindow allowed);
    void learn_doppler(bool is_fine);
    void adopt(Doppler doppler);
    void move_centre(double shift);
    void set_noise(int antenna, double noise);
    void track(bool has_estimate);
    void cancel_leaks();
    void equalise();
    bool drop_runaway_estimate();

    EngineConfig d_config;
    Received d_received;
    Statistics d_statistics;
    SoftEstimate d_estimate;
    std::vector<AntennaRun> d_runs;

    const MeasuredChannel* d_measured = nullptr;
    std::shared_ptr<const StreamMemory> d_memory;
    Anchors d_anchors;
    int d_passes = 0;
    bool d_is_tracked = false;
    std::vector<bool> d_was_decoded; ///< each symbol, at the last soft decisions
    std::vector<bool> d_is_resting;  ///< whether those left it as it was
    double d_cell_variance = 1;      ///< their mean
    Start d_start;
    std::optional<DopplerLines> d_found_lines;
    double d_learning_noise = 0; ///< passes with more noise know less than the statistics do

    IciOperator d_ici;
    LeakPredictor d_leaks;
    DelaySurvey d_survey;
    LineSurvey d_lines;
    DopplerLearner d_doppler;
    NoiseLearner d_noise;
    ChannelEstimator d_estimator;
    Detector d_detector;
    std::vector<float> d_llrs;
};

} // namespace gr::fastfade
