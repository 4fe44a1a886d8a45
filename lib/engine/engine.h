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

enum class Fault : uint8_t { none, gain_step, coupled_noise, late_window, doppler_lines };

/// How a first pass begins.
struct Start {
    enum class From : uint8_t {
        pilots, ///< and nothing else. `spread` is a guess for where they are too few.
        sketch, ///< the same, but a tracker keeps every mode: a path may have been in a fade
        prefix, ///< the same, with no path where none is expected
        lines,  ///< the same, with the Doppler lines that were found, which it keeps
        head,   ///< the known symbols at the start, which it tracks on from in long strides
        memory, ///< the statistics that an earlier run ended with
        guess,  ///< the last start's delays, and `spread` until the decisions can improve on it
    };
    From from = From::pilots;
    double spread = 0;
    /// Learns from the pilots again and again before anything is decided, and saves no work after.
    /// Wrong decisions confirm the estimate that made them, so only a code may undo them.
    bool is_thorough = false;
    double code_rate = 0;                      ///< where a pass may follow; else 0
    bool may_be_rough = false;                 ///< which will do first, with noise to spare
    bool follows_phase = false;                ///< see Tracker
    const MeasuredChannel* measured = nullptr; ///< with which pilots that alias the delays do
};

/// The receiver behind `auto` and every waveform: it learns the channel's statistics, estimates
/// the channel and detects the data of a run, each from the others' soft results.
///
/// It makes passes, and never chooses one: receive() in schedule.h does, and is its only driver.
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

    /// Since the last start.
    int passes() const { return d_passes; }
    /// Whether this run has too few pilots to do without tracking, and whether the last pass did.
    bool needs_tracking() const { return d_anchors.symbols < d_received.shape().symbols; }
    const Anchors& anchors() const { return d_anchors; }
    bool is_tracked() const { return d_is_tracked; }
    /// See Tracker.
    int stride() const;
    /// Whether the last start had a MeasuredChannel, and else whether it saw unexpected paths.
    bool is_measured() const { return d_start.measured != nullptr; }
    bool has_stray_paths() const { return !d_survey.paths().empty(); }

private:
    friend class Schedule;
    friend class TurboLoop;

    /// Takes a run, with its rows of context, and what is remembered of its stream, if anything.
    void load(const Run& run, int lead, int trail, std::shared_ptr<const StreamMemory> memory);
    StreamMemory memory() const;
    /// Whether the remembered statistics suit this run.
    bool can_resume();
    /// Looks for a fault in the last pass, to correct it from the next start on. Returns whether
    /// there is one.
    bool correct(Fault fault);
    void drop_correction(Fault fault);
    /// Whether the signal hardly shows at any antenna, and nothing has been nulled yet.
    bool is_swamped() const;
    void first_pass(const Start& start);
    /// Makes soft decisions, and returns their mean variance.
    /// \param prior_llrs a decoder's extrinsic LLRs for all of llrs(), or none
    /// \param own_decoded for each of the run's own symbols, or for none
    double soften(std::span<const float> prior_llrs, const std::vector<bool>& own_decoded = {});
    /// Makes them for the other symbols alone, and equalises those again with the same channel.
    void redetect(std::span<const float> prior_llrs, const std::vector<bool>& is_decoded);
    /// Learns, estimates and equalises again, from the soft decisions.
    void refine();

    std::vector<bool> with_context(std::vector<bool> is_decoded) const;
    void start_from_pilots(const Start& start);
    void start_from_measurement(const MeasuredChannel& measured);
    void start_from_statistics(bool follows_phase);
    void clear_estimate();
    /// Returns whether they are too sparse for the window of delays.
    bool learn_delays_from_pilots();
    void learn_from_pilots(AntennaRuns anchored);
    void estimate_from_pilots(AntennaRuns anchored, int terms, Descent descent);
    int first_terms() const;
    /// The SNR over the least at which the cells can hold a code of this rate; 0 for no code.
    double snr_margin(double code_rate, double ici_power = 0) const;
    bool has_noise_to_spare(double ici_power = 0) const
    {
        return d_start.may_be_rough && snr_margin(d_start.code_rate, ici_power) > 4; // 6 dB
    }
    bool repays_fit() const;
    void fit_delays(int symbols, DelayWindow allowed);
    bool needs_descent() const;
    void learn_doppler(bool is_fine);
    void adopt(Doppler doppler);
    void set_noise(int antenna, double noise);
    void track(bool follows_phase, bool has_estimate);
    void cancel_leaks();
    void equalise();
    bool drop_runaway_estimate();

    EngineConfig d_config;
    Received d_received;
    Statistics d_statistics;
    SoftEstimate d_estimate;
    std::vector<AntennaRun> d_runs;

    std::shared_ptr<const StreamMemory> d_memory;
    Anchors d_anchors;
    int d_passes = 0;
    bool d_is_tracked = false;
    std::vector<bool> d_was_decoded; ///< each symbol, at the last soft decisions
    std::vector<bool> d_is_resting;  ///< whether those left it as it was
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
