// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/clean/iq_balancer.h"

#include "dsp/elementwise.h"
#include "dsp/sample_kernels.h"

#include <cmath>

namespace gr::fastfade {
namespace {

constexpr int measured_samples = 256;
/// An image at -32 dB. A weaker one harms no constellation up to 64-QAM, and short frames'
/// preambles alone can feign it.
constexpr float least_improperness = 0.05F;
/// An image at -8 dB. Beyond it the signal is real, or nearly, as audio is.
constexpr float most_improperness = 0.7F;
/// Gaussian samples have 2. More means an edge, an impulse, or unscrambled data, which is improper.
constexpr float most_kurtosis = 2.4F;
/// The square of the probes' sum over the sum of their squares. Chance passes it once in e^12.
constexpr float least_significance = 12;
/// Data with a bias has a part that every symbol repeats, and is at most as improper as that is
/// strong. Text has more structure than a bias.
constexpr float repetition_margin = 3;
constexpr float memory_probes = 512;
/// The first probes follow each other. The later ones take one stretch in so many.
constexpr int eager_probes = 128;
constexpr int probe_stride = 8;

/// The correlation coefficient of two stretches, without their means.
cf32 repetition(const cf32* earlier, const cf32* later)
{
    const auto mean = [](const cf32* x) {
        return sample_kernels().sum(x, measured_samples) / static_cast<float>(measured_samples);
    };
    const cf32 product =
        elementwise().dot(earlier, later, measured_samples) -
        std::conj(mean(earlier)) * mean(later) * static_cast<float>(measured_samples);
    return 2.0F * product /
           (sample_kernels().moments(earlier, measured_samples).energy +
            sample_kernels().moments(later, measured_samples).energy);
}

} // namespace

IqBalancer::IqBalancer(const SignalTraits& traits)
    : d_least_improperness(least_improperness + traits.improperness),
      d_period(traits.is_scrambled ? 0 : traits.symbol_len), d_probe(d_period + measured_samples)
{
}

std::span<const cf32> IqBalancer::process(std::span<const cf32> samples)
{
    if (d_balanced.size() < samples.size())
        d_balanced.resize(samples.size());
    size_t written = 0; // nothing is copied unless something is cancelled
    for (size_t done = 0; done < samples.size();) {
        const int64_t probe_end = d_probe_begin + std::ssize(d_probe);
        const auto part =
            samples.subspan(done, std::min<size_t>(samples.size() - done, probe_end - d_position));
        if (d_image != cf32()) {
            std::ranges::copy(samples.subspan(written, done - written), &d_balanced[written]);
            sample_kernels().add_image(part.data(), -d_image, &d_balanced[done],
                                       static_cast<int>(part.size()));
            written = done + part.size();
        }
        done += part.size();
        d_position += std::ssize(part);
        if (const int64_t held = d_position - d_probe_begin; held > 0)
            std::ranges::copy_backward(part.last(std::min<size_t>(held, part.size())),
                                       d_probe.begin() + held);
        if (d_position == probe_end)
            learn();
    }
    if (written == 0)
        return samples;
    std::ranges::copy(samples.subspan(written), d_balanced.data() + written);
    return {d_balanced.data(), samples.size()};
}

void IqBalancer::learn()
{
    d_probes = std::min(d_probes + 1, eager_probes);
    d_probe_begin += std::ssize(d_probe) * (d_probes < eager_probes ? 1 : probe_stride);

    const cf32* const measured = &d_probe[d_period];
    const Moments moments = sample_kernels().moments(measured, measured_samples);
    const float kurtosis = moments.fourths / moments.energy / moments.energy * measured_samples;
    const cf32 improperness = moments.squares / moments.energy;
    if (kurtosis > 0 && kurtosis < most_kurtosis && std::abs(improperness) < most_improperness) {
        constexpr float decay = 1 - 1 / memory_probes;
        d_sum = decay * d_sum + improperness;
        d_scatter = decay * decay * d_scatter + std::norm(improperness);
        if (d_period > 0)
            d_repetition = decay * d_repetition + repetition(d_probe.data(), measured);
        d_count = decay * d_count + 1;
        const cf32 mean = d_sum / d_count;
        const bool is_there =
            std::norm(d_sum) > least_significance * d_scatter &&
            std::abs(mean) >
                d_least_improperness + repetition_margin * std::abs(d_repetition) / d_count;
        d_image = is_there ? mean / (1 + std::sqrt(1 - std::norm(mean))) : cf32();
    }
    if (d_image != cf32())
        d_journal.add(d_position, d_image);
}

std::optional<double> IqBalancer::image_db(int64_t position) const
{
    const auto entries = d_journal.between(position - probe_stride * std::ssize(d_probe), position);
    if (entries.empty())
        return std::nullopt;
    return 10 * std::log10(std::norm(entries.back().value));
}

} // namespace gr::fastfade
