// SPDX-License-Identifier: GPL-3.0-or-later
// What to try next, and when to stop. These are pure functions of what has been observed.
#pragma once

#include "engine/start.h"
#include "policy/decoder.h"

#include <optional>

namespace gr::fastfade {

/// The most passes that a run may take: from one start, and in all.
struct Effort {
    int per_start;
    int total;
};

/// What an earlier run of the link showed.
struct LinkHints {
    double spread = 0; ///< 0 where there is none
    bool has_phase_noise = false;
    bool was_easy = false;  ///< whether it passed at once, with noise to spare
    double noise = 0;       ///< of the received power, where it was locked; else 0
    unsigned poor_runs = 0; ///< since faster fading last explained one
};

/// What is known of a run before its first pass.
struct Situation {
    Effort effort{};
    bool has_check = false;
    double rate = 0;          ///< see Decoder
    bool is_shown = false;    ///< see Task
    bool is_given = false;    ///< whether a prior stands for all learning
    bool is_measured = false; ///< whether the front end has measured the delays
    bool is_stream = false;
    bool can_resume = false; ///< whether remembered statistics suit it
    bool models_ici = true;
    int symbols = 0;
    int data_symbols = 0; ///< after the known ones at the start
    LinkHints link{};
};

/// How the next pass is made.
enum class Step : uint8_t {
    stop,
    refine,   ///< learns, smooths and equalises, from the soft decisions
    track,    ///< decides and filters symbol by symbol, which alone mends a slipped lock
    redetect, ///< equalises the symbols that are not decoded, with the same channel
};

/// What a pass showed.
struct Pass {
    double noise = 0;      ///< of the received power, at the best antenna
    double snr_margin = 0; ///< over Shannon's for the code's rate
    double spread = 0;
    bool needs_tracking = false;
    bool has_pilot_gaps = false;
    bool has_stray_paths = false;

    // With a check.
    double information = 0;                        ///< in each LLR
    std::optional<Verdict> verdict = std::nullopt; ///< where it was decoded
    double decoded_share = 0;                      ///< of the symbols

    // Without one.
    double cell_variance = 0; ///< of the soft decisions
    double worst_noise = 0;   ///< of any symbol that is not lost
    double pilot_error = 0;   ///< see NoiseLearner::held_out_error()
};

/// A start, and the passes that were made from it.
struct Trial {
    int number = 0; ///< its place in the order of starts
    Start start{};
    Fault fault = Fault::none; ///< which has to be found first: else there are no passes
    int most_passes = 0;
    std::vector<Pass> passes{};
};
using Trials = std::span<const Trial>;

// Within a trial, after its last pass:

/// Whether the noise is too strong even for the true channel.
bool is_hopeless(const Situation& situation, const Trial& trial);
/// Whether it predicts the pilots worse than the first pass did, which had nothing else to go by:
/// wrong decisions have then confirmed a wrong channel.
bool has_sunk(const Trial& trial);
bool is_worth_decoding(const Situation& situation, const Trial& trial);
Step next_step(const Situation& situation, const Trial& trial);

// Between trials:

/// Whether the last one's fault is to stay corrected.
bool keeps_correction(const Situation& situation, Trials trials);
/// Nothing, where the last pass that was made is the run's result.
std::optional<Trial> next_trial(const Situation& situation, Trials trials);
Outcome outcome_of(Trials trials);
LinkHints hints_after(const Situation& situation, Trials trials);

} // namespace gr::fastfade
