// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/learn/statistics.h"

namespace gr::fastfade {
namespace {

constexpr double learnt_skirt = 0.04; ///< see ArModelTable
constexpr double lines_skirt = 0.005; ///< for what the masts' surroundings scatter

Segments segments_for(const EngineConfig& config, DelayWindow delays)
{
    return Segments::cover(config.begin_column, config.end_column, config.fft_len, delays)
        .for_ports(config.ports, config.fft_len);
}

} // namespace

Statistics::Statistics(const EngineConfig& config)
    : d_config(config), d_ar_models(config.fft_len, config.cp_len, config.prior ? 0 : learnt_skirt),
      d_line_ar_models(config.fft_len, config.cp_len, lines_skirt, Spectrum::two_lines)
{
    constexpr size_t few_paths = 32; // no more modes than one segment would have
    if (const auto& prior = config.prior) {
        const Segments segments =
            prior->delays.size() <= few_paths
                ? Segments{config.begin_column, config.end_column - config.begin_column, 1}
                      .for_ports(config.ports, config.fft_len)
                : segments_for(config, config.delays);
        d_prior_basis = ModeBasis::of_paths(segments, config.fft_len, prior->delays, prior->powers,
                                            d_prior_powers);
    }
}

void Statistics::seek_delays(DelaySearch search, int antennas)
{
    constexpr size_t most_kept = 24;
    d_antennas = antennas;
    if (const auto found = std::ranges::find(d_learners, search, &Learners::search);
        found != d_learners.end()) {
        d_learners.splice(d_learners.begin(), d_learners, found);
    } else {
        if (d_learners.size() == most_kept)
            d_learners.pop_back();
        d_learners.push_front({search, {}});
        d_learners.front().antennas.emplace_back(segments_for(d_config, search.possible),
                                                 d_config.fft_len, search.possible, search.likely);
    }
    std::vector<DelayLearner>& learners = d_learners.front().antennas;
    while (std::ssize(learners) < antennas)
        learners.push_back(learners.front());
    for (DelayLearner& learner : learners)
        learner.forget();
}

void Statistics::take_prior(std::span<const float> gains)
{
    constexpr float most_power = 1e3F; // of what was received: float cannot follow a wilder prior
    d_antennas = static_cast<int>(gains.size());
    spread = d_config.prior->doppler;
    for (int a = 0; a < d_antennas; ++a) {
        const float scale = gains[a] * gains[a];
        noise[a] = d_config.prior->noise_variance * scale;
        d_scaled_powers[a] = d_prior_powers;
        for (float& power : d_scaled_powers[a])
            power = std::min(power * scale,
                             most_power * static_cast<float>(d_prior_basis.segments().width));
    }
}

Statistics::Memory Statistics::memory() const
{
    Memory memory{spread, centre, spectrum, noise, {}, {}};
    for (int a = 0; is_fitted() && a < d_antennas; ++a) {
        memory.search = search();
        memory.delays.push_back(d_learners.front().antennas[a].memory());
    }
    return memory;
}

void Statistics::recall(const Memory& memory)
{
    spread = memory.spread;
    centre = memory.centre;
    spectrum = memory.spectrum;
    noise = memory.noise;
    seek_delays(memory.search, static_cast<int>(memory.delays.size()));
    for (int a = 0; a < d_antennas; ++a)
        delays(a).recall(memory.delays[a]);
}

bool Statistics::is_fitted() const
{
    return !d_learners.empty() && d_learners.front().antennas.front().is_fitted();
}

Modes Statistics::modes(int antenna) const
{
    return is_given() ? Modes{d_prior_basis, d_scaled_powers[antenna]}
                      : d_learners.front().antennas[antenna].modes();
}

int Statistics::unknowns() const
{
    return is_given() ? d_prior_basis.size() : d_learners.front().antennas.front().likely_size();
}

double Statistics::least_noise() const
{
    return std::ranges::min(std::span(noise).first(d_antennas));
}

int Statistics::terms_needed() const
{
    constexpr double share_of_noise = 0.03; // costs 0.13 dB
    return ar_models().terms_needed(spread, share_of_noise * least_noise(), d_config.most_terms);
}

} // namespace gr::fastfade
