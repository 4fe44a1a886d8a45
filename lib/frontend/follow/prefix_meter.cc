// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/follow/prefix_meter.h"

#include "dsp/elementwise.h"

#include <bit>
#include <numeric>

namespace gr::fastfade {
namespace {

constexpr double most_drift = 120e-6;
constexpr int rows_per_timing = 48; ///< for one measurement of where the prefixes lie
constexpr int fewest_timings = 3;

namespace prefix_work {
enum Row : uint8_t { mixer, ramp, mixed, prefix, end, rows };
}

/// Room for the longest prefix, and at least a bin for each band.
int prefix_fft_len(const FramePlan& plan)
{
    const int longest = std::ranges::max(plan.description().cp_lens);
    const int finest = (PhaseTurn::bands * plan.fft_len() + plan.width() - 1) / plan.width();
    return static_cast<int>(std::bit_ceil(static_cast<unsigned>(std::max(longest, finest))));
}

} // namespace

PrefixMeter::PrefixMeter(const FramePlan& plan, const AntennaStreams& streams)
    : d_plan(plan), d_streams(streams), d_fft(prefix_fft_len(plan)),
      d_bins(static_cast<int>(int64_t{d_fft.size()} * plan.width() / plan.fft_len())),
      d_work(prefix_work::rows, d_fft.size())
{
    constexpr int enough_rows = 24;
    for (int row = 0; plan.has_prefix() && row < plan.rows(); ++row)
        if (plan.cp_len(row) > 0 && plan.layout(row).end_column() > plan.layout(row).begin_column())
            d_rows.push_back(row);
    d_rows = evenly_chosen(d_rows, enough_rows);
}

void PrefixMeter::transform(const SampleHistory& history, int64_t first, int count, cf32 dc_offset,
                            cf32* bins)
{
    cf32* const mixed = d_work[prefix_work::mixed];
    elementwise().mix(d_streams.window(history, first, count, d_padded), dc_offset, 1,
                      d_work[prefix_work::mixer], mixed, count);
    std::fill(mixed + count, mixed + d_fft.size(), cf32());
    d_fft.forward(mixed, bins);
}

PrefixFit PrefixMeter::measure(const Placement& placement, int frames, double delay,
                               const CellReader& reader)
{
    using namespace prefix_work;
    const Elementwise& kernels = elementwise();
    const double fft_len = d_plan.fft_len();
    const double width = d_plan.width() / fft_len;
    const double lowest =
        (d_plan.begin_column() - std::floor(fft_len / 2) - 0.5) / fft_len + 0.5 / d_fft.size();
    const double exact_lag = placement.elapsed(d_plan.fft_len());
    const auto lag = static_cast<int>(std::lrint(exact_lag));
    const double excess = lag - exact_lag;
    fill_phasor(0, -placement.carrier_offset - lowest, d_work[mixer], d_fft.size());
    fill_phasor(-excess * lowest, -excess / d_fft.size(), d_work[ramp], d_bins);

    PrefixFit fit;
    PhaseTurn turn;
    for (int frame = 0; frame < frames; ++frame) {
        for (const int row : d_rows) {
            const double time =
                placement.elapsed(d_plan.row_start(frame * d_plan.rows() + row)) + delay;
            const int64_t first = (placement.start + time).nearest();
            const double offset = placement.carrier_offset_after(time + exact_lag / 2);
            const double count = std::max(1.0, width * d_plan.cp_len(row));
            for (int antenna = 0; const SampleHistory& history : d_streams.searched()) {
                const cf32 dc_offset = reader.dc_offset(antenna++);
                transform(history, first, d_plan.cp_len(row), dc_offset, d_work[prefix]);
                transform(history, first + lag, d_plan.cp_len(row), dc_offset, d_work[end]);
                const float energy =
                    (kernels.energy(d_work[prefix], d_bins) + kernels.energy(d_work[end], d_bins)) /
                    2;
                if (!(energy > std::numeric_limits<float>::min() * count))
                    continue;
                kernels.mix(d_work[end], 0,
                            phasor(-offset * lag) * static_cast<float>(count / energy),
                            d_work[ramp], d_work[end], d_bins);
                kernels.multiply_conj(d_work[prefix], d_work[end], d_work[end], d_bins);
                PhaseTurn::Correlations bands;
                for (int band = 0; band < PhaseTurn::bands; ++band)
                    bands.at(band) =
                        std::reduce(d_work[end] + band * d_bins / PhaseTurn::bands,
                                    d_work[end] + (band + 1) * d_bins / PhaseTurn::bands);
                turn.add(bands, {count, 1.0 * lag, time + exact_lag / 2, offset});
                fit.power += std::norm(std::reduce(bands.begin(), bands.end())) / count;
                ++fit.rows;
            }
        }
    }
    fit.offsets = turn.offsets(placement.clock_offset, width);

    // Each part of the band fades in its own way, which no number of rows in one frame averages.
    constexpr double fading_carriers = 4e-3;
    fit.offsets.clock.variance += squared(fading_carriers / d_plan.width());
    return fit;
}

int most_prefix_drift(const FramePlan& plan, int rows)
{
    if (rows < fewest_timings * rows_per_timing)
        return 0;
    return static_cast<int>(std::ceil(most_drift * rows * plan.symbol_len()));
}

double prefix_drift(const FramePlan& plan, const cf32* samples, int rows, cf32 dc_offset)
{
    constexpr double least_drift = 0.6; // samples in the whole frame
    const int cp_len = plan.usual_cp_len();
    const int timings = (rows - 2) / rows_per_timing;
    if (timings < fewest_timings || cp_len < 4)
        return 0;

    std::vector<cf32> profile(3 * static_cast<size_t>(cp_len));
    double weighted = 0; // a straight line through the centres of the prefixes' correlation
    double spread = 0;
    for (int timing = 0; timing < timings; ++timing) {
        std::ranges::fill(profile, cf32());
        for (int n = 1; n <= rows_per_timing; ++n) {
            const cf32* x =
                samples + (timing * rows_per_timing + n) * plan.symbol_len() - 3 * cp_len / 2;
            for (cf32& sum : profile) {
                sum += std::conj(*x - dc_offset) * (x[plan.fft_len()] - dc_offset);
                ++x;
            }
        }
        const cf32 sum = std::reduce(profile.begin(), profile.end());
        double mass = 0;
        double moment = 0;
        for (int t = 0; t < std::ssize(profile); ++t) {
            const double height =
                (std::complex<double>(profile[t]) / std::complex<double>(sum)).real() * cp_len;
            const double part = std::clamp(height, 0.3, 0.7) - 0.3; // of the plateau's flanks
            mass += part;
            moment += part * t;
        }
        if (!(mass > 0))
            return 0;
        const double time = timing - (timings - 1) / 2.0;
        weighted += time * moment / mass;
        spread += time * time;
    }
    const double offset = -weighted / spread / (rows_per_timing * plan.symbol_len());
    if (std::abs(offset) * rows * plan.symbol_len() < least_drift)
        return 0;
    return std::clamp(offset, -most_drift, most_drift);
}

} // namespace gr::fastfade
