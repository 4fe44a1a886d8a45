// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/ls_sis.h"

#include "dsp/lowpass_weights.h"
#include "papers/estimate/path_fit.h"

#include <array>
#include <numeric>

namespace gr::fastfade {
namespace {

/// Symbols on each side that the interpolator draws on, where they are there.
constexpr int reach = 4;

/// The paper's blocks overlap, and their end symbols are dropped. Here the interpolator slides,
/// and reaches back into the last block, so only a block's last symbol has no neighbour on a side.
class LsSis : public PaperMethod
{
public:
    explicit LsSis(const MethodParts& parts)
        : d_model(parts.grid, parts.prior, parts.basis(3)),
          d_detector(parts.deciding_detector("sis")),
          d_iterations(parts.settings.integer("iterations", 3, 1, 100)),
          d_block_len(parts.settings.integer("block_len", 32, 1, 1024)),
          d_channel(d_model.basis(), d_model.fft_len()), d_decisions(d_model.fft_len()),
          d_rows(row_count, d_model.fft_len()), d_means(reach + d_block_len, d_model.paths()),
          d_next_means(d_means), d_coefficients(d_model.size())
    {
        parts.require_pilots_throughout(d_model.paths(), "one for each path");
        constexpr double margin = 1.25; // keeps the spectrum's peaks off the passband's edge
        constexpr double narrowest = 1.0 / reach; // that so short an interpolator can shape
        constexpr double nyquist = 0.5;
        const double usual = std::clamp(margin * parts.prior.doppler, narrowest, nyquist);
        const double cutoff = parts.settings.real("cutoff", usual, 0.001, nyquist);
        for (int before = 0; before <= reach; ++before)
            for (int after = 0; after <= reach; ++after)
                d_weights[before][after] = make_weights(before, after, cutoff);
    }

    void receive(const AidedRun& run, DetectionWriter& writer) override
    {
        for (int first = 0; first < run.symbols(); first += d_block_len)
            receive_block(run.aided_part(first, std::min(d_block_len, run.symbols() - first)),
                          writer);
    }

    void restart() override { d_history = 0; }
    int block_len() const override { return d_block_len; }
    const ChannelPrior& prior() const override { return d_model.prior(); }
    const Basis& basis() const override { return d_model.basis(); }

private:
    enum Row : uint8_t { received, cells, diagonal, cleaned, row_count };

    /// From the neighbours' mean gains to a symbol's basis coefficients: a row for each of those.
    DenseMatrix make_weights(int before, int after, double cutoff) const
    {
        const Basis& functions = d_model.basis();
        const double middle = functions.length() - (d_model.fft_len() + 1) / 2.0;
        std::vector<double> positions(before + after + 1);
        std::iota(positions.begin(), positions.end(), -before);
        std::vector<double> times(functions.length());
        for (int t = 0; t < functions.length(); ++t)
            times[t] = (t - middle) / d_model.symbol_len();
        const DenseMatrix samples =
            lowpass_weights(positions, times, cutoff, interpolation_loading(d_model.prior()));

        DenseMatrix weights(functions.size(), samples.columns());
        for (int q = 0; q < functions.size(); ++q)
            for (int t = 0; t < functions.length(); ++t)
                for (int i = 0; i < samples.columns(); ++i)
                    weights[q][i] += std::conj(functions.functions[q][t]) * samples[t][i] /
                                     static_cast<double>(functions.length());
        return weights;
    }

    std::span<cf64> row_of(DenseMatrix& means, int symbol) const
    {
        return {means[reach + symbol], static_cast<size_t>(d_model.paths())};
    }

    /// Steps 2 to 5 of the paper's recursion.
    void detect(const AidedRun& block, int symbol)
    {
        const int before = std::min(reach, d_history + symbol);
        const DenseMatrix& weights =
            d_weights[before][std::min(reach, block.symbols() - 1 - symbol)];
        std::ranges::fill(d_coefficients, 0.0);
        for (int i = 0; i < weights.columns(); ++i)
            for (int path = 0; path < d_model.paths(); ++path)
                for (int q = 0; q < weights.rows(); ++q)
                    d_coefficients[path * weights.rows() + q] +=
                        weights[q][i] * row_of(d_means, symbol - before + i)[path];
        d_model.synthesise(d_coefficients, d_channel);

        std::copy_n(block.row(symbol), d_model.fft_len(), d_rows[received]);
        d_decisions.start(*block.layouts[symbol]);
        d_detector->detect(*block.layouts[symbol], d_rows[received], d_channel, d_decisions);
    }

    /// Step 6, and step 1 of the next iteration.
    void refit(const AidedRun& block, int symbol)
    {
        const SymbolLayout& layout = *block.layouts[symbol];
        const cf32* sent = block.sent_row(symbol);
        std::copy_n(sent == nullptr ? d_decisions.cells.data() : sent, layout.fft_len(),
                    d_rows[cells]);
        d_channel.subtract(d_rows[cells], d_rows[received], d_rows[cleaned]);
        d_channel.diagonal(d_rows[diagonal]);
        for (const int k : layout.pilot_columns())
            d_rows[cleaned][k] += d_rows[diagonal][k] * d_rows[cells][k];
        d_fit.fit(d_model, layout, d_rows[cleaned], row_of(d_next_means, symbol));
    }

    void receive_block(const AidedRun& block, DetectionWriter& writer)
    {
        const int count = block.symbols();
        for (int symbol = 0; symbol < count; ++symbol)
            d_fit.fit(d_model, *block.layouts[symbol], block.row(symbol), row_of(d_means, symbol));
        for (int iteration = 1; iteration < d_iterations; ++iteration) {
            for (int symbol = 0; symbol < count; ++symbol) {
                detect(block, symbol);
                refit(block, symbol);
            }
            std::copy_n(d_next_means[reach], count * d_model.paths(), d_means[reach]);
        }
        for (int symbol = 0; symbol < count; ++symbol) {
            detect(block, symbol);
            writer.add(*block.layouts[symbol], d_channel, &d_decisions, prior().noise_variance,
                       d_iterations);
            trace_paths(writer.trace(), d_coefficients, d_model.basis_size());
            if (writer.trace() != nullptr)
                writer.trace()->add("path_means", {d_model.paths()}, row_of(d_means, symbol));
        }
        std::copy_n(d_means[count], reach * d_model.paths(), d_means[0]);
        d_history = std::min(reach, d_history + count);
    }

    PathModel d_model;
    PathFit d_fit{false};
    std::unique_ptr<HardDetector> d_detector;
    int d_iterations;
    int d_block_len;
    std::array<std::array<DenseMatrix, reach + 1>, reach + 1> d_weights; ///< [before][after]
    BemChannel d_channel;
    HardDecisions d_decisions;
    Plane<cf32> d_rows;
    DenseMatrix d_means; ///< the last block's end, then this block
    DenseMatrix d_next_means;
    int d_history = 0;
    std::vector<cf64> d_coefficients;
};

} // namespace

std::unique_ptr<PaperMethod> make_ls_sis(const MethodParts& parts)
{
    return std::make_unique<LsSis>(parts);
}

} // namespace gr::fastfade
