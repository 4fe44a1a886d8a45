// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/denormals.h"
#include "dsp/stage_clock.h"
#include "engine/detect/ep_equaliser.h"
#include "engine/detect/soft_demapper.h"
#include "engine/estimate/mode_estimator.h"
#include "engine/learn/delay_learner.h"
#include "engine/learn/doppler_learner.h"
#include "engine/learn/noise_learner.h"
#include "receive/method.h"

namespace gr::fastfade {

struct TurboConfig {
    int fft_len = 0;
    int cp_len = 0;
    int begin_column = 0; ///< the band that any layout may use
    int end_column = 0;
    DelayWindow delays{};        ///< where paths may lie
    DelayWindow likely_delays{}; ///< where the first pass looks: no wider than the pilots resolve
    std::optional<ChannelPrior> prior;
    int most_terms = max_terms; ///< 1 gives a one-tap receiver
    int most_bandwidth = max_bandwidth;
    bool is_centred = false; ///< whether a synchroniser has taken out most of the carrier offset
};

/// For paths anywhere in the prefix, or just outside it.
TurboConfig prefix_config(int fft_len, int cp_len, int begin_column, int end_column);

/// Tells when passes have stopped changing anything.
class Convergence
{
public:
    /// With the results of TurboEngine::soften() and TurboEngine::noise().
    bool is_steady(double variance, double noise);

private:
    double d_variance = 2;
    double d_noise = 0;
};

/// The receiver behind `auto` and every waveform: it learns the channel's statistics, estimates
/// the channel and detects the data of a run, each from the others' soft results.
///
/// Call load(), then a first pass, and read the result. Another first pass starts over. While that
/// is not good enough, call soften() and then refine() or track(). Effort is the caller's choice,
/// pass by pass.
class TurboEngine
{
public:
    explicit TurboEngine(TurboConfig config);

    /// Takes a run, whose layouts must outlive its use. Its first `settled` symbols are the last
    /// ones of the previous run, and keep their soft decisions.
    void load(const Run& run, int settled = 0);
    /// The first pass, from the known cells and nothing else. Where they are too few to show the
    /// channel in every symbol, it is tracked from the first symbols on, with `spread` as a guess.
    void acquire(double spread);
    /// The same, for pilots in every symbol and an engine with no prior, where a synchroniser has
    /// measured the statistics, relative to the received power. Pilots that alias the delays are
    /// enough then. Nothing that earlier runs taught is used.
    void expect(const ChannelPrior& measured);
    /// The first pass, with the statistics that the last run ended with.
    void resume();
    /// The same, but with this Doppler spread until the decisions are good enough to learn it from.
    void suppose(double spread);
    /// Improves on acquire() before anything is decided, by learning from the pilots alone. Wrong
    /// decisions confirm the estimate that made them, so without a code they may never be undone.
    void study();
    /// Makes soft decisions, and returns their mean variance.
    /// \param prior_llrs a decoder's extrinsic LLRs for all of llrs(), or none
    double soften(std::span<const float> prior_llrs = {});
    /// Learns, estimates and equalises again, from the soft decisions.
    void refine();
    /// Decides the symbols again one by one, each on the channel that the earlier ones predict.
    void track(double spread);
    /// Whether tracking first turns each symbol to fit the prediction. An oscillator's phase noise
    /// needs that, but it disturbs the tracking of a fast fade. The turns stay until load().
    void follow_phase(bool follows) { d_follows_phase = follows; }
    /// Sharpens report() after a pass that was good enough to decode but not to tell noise from
    /// ICI, by fitting the known symbols at the run's start closely. It ends the work on a run.
    void measure();
    /// Lets later runs profit from this one's statistics, or from none.
    void remember();
    void forget();

    /// Whether this run has too few pilots to do without tracking.
    bool needs_tracking() const { return d_anchors < d_run.symbols; }
    /// Whether there are statistics to resume() with.
    bool has_statistics() const { return !d_modes || d_modes->is_fitted(); }
    double spread() const { return d_spread; }
    /// Noise and what the estimate cannot explain, relative to the received power.
    double noise() const { return d_noise; }

    /// These describe the symbols that are not settled.
    void llrs(std::vector<float>& llrs);
    void append_equalised(std::vector<cf32>& equalised) const;
    void append_response(std::vector<cf32>& response) const;
    ChannelReport report() const;

private:
    /// The scope of each step.
    struct EnginePass {
        FlushDenormals flush;
        InStage stage{Stage::estimate};
    };

    bool is_slow() const { return d_spread < 0.07; }
    void start_pass(double centre);
    void estimate_from_anchors(Descent descent);
    void estimate(int steps);
    void equalise();
    void learn_doppler(int symbols);
    void widen_spread();
    void measure_spread();
    void decide(int symbol);
    cf32 align_phase(int symbol);
    void shift(double centre);
    void drop_runaway_estimate();
    void set_noise(double noise);
    void project(int first, int end);
    void configure_estimator(int state_size);
    int terms_needed(double tolerance = 0.03);
    double ici_power();
    const float* priors_of(int symbol) const;

    TurboConfig d_config;
    Segments d_segments;

    ModeBasis d_prior_basis;
    std::vector<float> d_prior_powers;
    std::vector<float> d_scaled_powers;

    IciOperator d_ici;
    MotionTable d_motions;
    ModeObservation d_observation;
    std::optional<ModeLearner> d_modes; ///< unless there is a prior
    DopplerLearner d_doppler;
    NoiseMeter d_noise_meter;
    ModeEstimator d_estimator;
    EpEqualiser d_equaliser;
    SoftDemapper d_demapper;

    std::vector<const SymbolLayout*> d_layouts;
    std::vector<size_t> d_first_bit; ///< of each symbol, in llrs()
    std::vector<float> d_priors;
    SoftRun d_run;
    SoftCells d_cells;
    int d_anchors = 0; ///< symbols at the start whose known cells show the whole channel
    int d_passes = 0;
    bool d_follows_phase = false;
    bool d_is_tracked = false; ///< whether the last pass was track()
    float d_gain = 1;          ///< applied to the received cells

    double d_noise = 0;
    double d_learning_noise = 0; ///< passes with more noise know less than the memory does
    double d_spread = 0;
    double d_usual_centre = 0;
    double d_centre = 0;        ///< removed from the received cells, from symbol to symbol
    double d_centre_within = 0; ///< and within each symbol
};

} // namespace gr::fastfade
