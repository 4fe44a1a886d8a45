// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/detect/ep_equaliser.h"

#include "dsp/elementwise.h"
#include "engine/detect/pair_equaliser.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/detect/ep_equaliser.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {
namespace ep {

constexpr int longest_tile = 128;
constexpr float least_precision = 1e-3F;

/// One antenna's part of a batch.
struct Branch {
    const Real* weights; ///< D^-1/2
    const Cx* residual;  ///< times those
    std::array<const Cx*, max_terms> responses;
    Cx* recent; ///< the last rows of a banded matrix that is never needed whole
};

/// The tiles in the lanes, by column. Arrays have zeros for 2 bandwidths beyond both ends.
struct Batch {
    int bandwidth;
    int length;
    int terms;
    int antennas;
    Real* site_precision = nullptr; ///< comes in as the variance
    const Cx* pull = nullptr;
    PerAntenna<Branch> branches{};
    Cx* solution = nullptr;    ///< L^-1 b, then A^-1 b, then the change from the mean to the output
    Real* precision = nullptr; ///< the inverse pivot, then the output
    Cx* lower = nullptr;       ///< [i][j] = L(i, i - j)

    /// The inputs lie together, from site_precision on, and so do the two outputs.
    int inputs = 0;
    int outputs = 0;
    /// Where an array begins in a lane's row of either.
    ptrdiff_t input_place(const void* array) const
    {
        return static_cast<const Real*>(array) - site_precision;
    }
    ptrdiff_t output_place(const void* array) const
    {
        return static_cast<const Real*>(array) - precision;
    }
};

constexpr int ring = 32;
static_assert(ring > 2 * max_bandwidth);

using BandRow = std::array<Cx, 2 * max_bandwidth + 1>;

/// Adds an antenna's part of row i of A to `gram` and `pivot`, and of b to `solution`.
template <int Fixed>
HWY_INLINE void add_branch(const Batch& batch, const Branch& branch, const IciOperator& ici, int i,
                           BandRow& gram, Real& pivot, Cx& solution)
{
    const int band = Fixed != 0 ? Fixed : batch.bandwidth;
    const int width = 2 * band;
    const ptrdiff_t stride = width + 1;
    Cx* const h = branch.recent + (i & (ring - 1)) * stride; // column i of D^-1/2 Hb
#pragma GCC unroll 5
    for (int d = -band; d <= band; ++d) {
        Cx element = d == 0 ? branch.responses[0][i] : splat(cf32());
        for (int q = 1; d != 0 && q < batch.terms; ++q)
            element = add_product(element, splat(ici.leakage(q, d)), branch.responses[q][i]);
        h[band + d] = element = element * branch.weights[i + d];
        solution = add_conj_product(solution, element, branch.residual[i + d]);
        pivot += norm(element);
    }
#pragma GCC unroll 5
    for (int j = width; j >= 1; --j) {
        const Cx* const earlier_h = branch.recent + ((i - j) & (ring - 1)) * stride;
        Cx sum = gram[j];
        for (int t = 0; t <= width - j; ++t)
            sum = add_conj_product(sum, h[t], earlier_h[t + j]);
        gram[j] = sum;
    }
}

/// \tparam Fixed the bandwidth, so that the narrow ones unroll; or 0
template <int Fixed>
void factor(const Batch& batch, const IciOperator& ici)
{
    const int width = 2 * (Fixed != 0 ? Fixed : batch.bandwidth);
    const ptrdiff_t stride = width + 1;
    const Cx zero = splat(cf32());
    for (int a = 0; a < batch.antennas; ++a)
        std::fill_n(batch.branches[a].recent + (ring - width) * stride, width * stride, zero);

    BandRow scaled; // row i of A, and then of L times the pivots
    for (int i = 0; i < batch.length; ++i) {
        Cx solution = batch.pull[i];
        const Real site =
            splat(1.0F) / hn::Max(batch.site_precision[i], splat(least_cell_variance));
        Real pivot = batch.site_precision[i] = site;
        std::fill_n(scaled.begin(), stride, zero);
        for (int a = 0; a < batch.antennas; ++a)
            add_branch<Fixed>(batch, batch.branches[a], ici, i, scaled, pivot, solution);

        Cx* const lower = batch.lower + i * stride;
#pragma GCC unroll 5
        for (int j = width; j >= 1; --j) {
            const Cx* const earlier_lower = lower - j * stride;
            Cx known = zero;
            for (int t = 1; t <= width - j; ++t)
                known = add_conj_product(known, earlier_lower[t], scaled[t + j]);
            scaled[j] = scaled[j] - known;
            lower[j] = scaled[j] * batch.precision[i - j];
            pivot -= norm(scaled[j]) * batch.precision[i - j];
            solution = sub_product(solution, lower[j], batch.solution[i - j]);
        }
        batch.solution[i] = solution;
        batch.precision[i] = splat(1.0F) / hn::Max(pivot, site);
    }
}

template <int Fixed>
void back_substitute(const Batch& batch)
{
    const int width = 2 * (Fixed != 0 ? Fixed : batch.bandwidth);
    const ptrdiff_t stride = width + 1;
    const Cx zero = splat(cf32());
    Cx* const recent = batch.branches[0].recent;
    const auto inverse = [&](int i) { return recent + (i & (ring - 1)) * stride; };
    for (int j = 0; j < width; ++j)
        std::fill_n(inverse(batch.length + j), stride, zero);

    BandRow below; // column i of L
    for (int i = batch.length - 1; i >= 0; --i) {
        Cx solution = batch.solution[i] * batch.precision[i];
        for (int j = 1; j <= width; ++j) {
            below[j] = batch.lower[(i + j) * stride + j];
            solution = sub_conj_product(solution, below[j], batch.solution[i + j]);
        }
        batch.solution[i] = solution;

        Real variance = batch.precision[i]; // inverse(i)[j] is A^-1(i + j, i)
#pragma GCC unroll 5
        for (int j = 1; j <= width; ++j) {
            Cx left = zero;
            Cx right = zero;
            for (int t = 1; t <= j; ++t)
                left = sub_product(left, inverse(i + t)[j - t], below[t]);
            for (int t = j + 1; t <= width; ++t)
                right = sub_conj_product(right, inverse(i + j)[t - j], below[t]);
            const Cx element = inverse(i)[j] = left + right;
            variance -= below[j].re * element.re + below[j].im * element.im;
        }
        inverse(i)[0] = {variance, zero.im};
        batch.precision[i] = splat(1.0F) / variance;
    }

    for (int i = 0; i < batch.length; ++i) {
        const Cx information = batch.solution[i] * batch.precision[i] - batch.pull[i];
        batch.precision[i] =
            hn::Max(batch.precision[i] - batch.site_precision[i], splat(least_precision));
        batch.solution[i] = information * (splat(1.0F) / batch.precision[i]);
    }
}

void solve(const Batch& batch, const IciOperator& ici)
{
    const auto run = [&]<int Fixed>() {
        factor<Fixed>(batch, ici);
        back_substitute<Fixed>(batch);
    };
    if (batch.bandwidth == 1)
        run.operator()<1>();
    else if (batch.bandwidth == 2)
        run.operator()<2>();
    else
        run.operator()<0>();
}

/// Adds what the error of port 1's channel makes of its cells.
void add_second_port_error(const AntennaRun& run, int symbol, float* powers)
{
    const SentCells sent = run.sent(symbol);
    const Real error = splat(run.channel.diagonal_error[symbol][1]);
    for (int k = 0; k < run.shape.columns(); k += lanes)
        store(load(powers + k) +
                  error * (norm(load(sent.mean[1] + k)) + load(sent.variance[1] + k)),
              powers + k);
}

/// The D of a symbol.
struct Disturbance {
    const cf32* means;
    const float* variances;
    const float* column_noise;
    float noise;
    float ici_error;
    float diagonal_error;

    const float* others; ///< the uncertain ICI, and what another port adds

    Disturbance(const AntennaRun& run, int symbol, float* uncertain_ici)
        : means(run.sent(symbol).mean[0]), variances(run.sent(symbol).variance[0]),
          column_noise(run.channel.column_noise.data()), noise(run.channel.symbol_noise[symbol]),
          ici_error(run.channel.ici_error[symbol]),
          diagonal_error(run.channel.diagonal_error[symbol][0]), others(uncertain_ici)
    {
        if (run.shape.ports > 1)
            add_second_port_error(run, symbol, uncertain_ici);
    }

    HWY_INLINE Real at(ptrdiff_t k) const
    {
        return load(others + k) + splat(noise) * load(column_noise + k) + splat(ici_error) +
               splat(diagonal_error) * (norm(load(means + k)) + load(variances + k));
    }
};

void prepare(AntennaRuns runs, IciOperator& ici, int bandwidth, int symbol, EpEqualiser::Work& work)
{
    const RunShape& shape = runs[0].shape;
    const SoftCells& cells = runs[0].cells;
    for (int a = 0; const AntennaRun& run : runs) {
        cf32* const residual = work.residuals[a];
        float* const weights = work.weights[a++];
        ici.uncertain_power(run, symbol, bandwidth, weights);
        const Disturbance disturbance(run, symbol, weights);
        for (int k = 0; k < shape.columns(); k += lanes)
            store(disturbance.at(k), weights + k);
        for (int k = 0; k < shape.columns(); k += lanes)
            store(load(&shape.used[k]) / hn::Sqrt(load(weights + k)), weights + k);
        elementwise().weigh(run.channel.residual[symbol], weights, residual, shape.columns());
    }
    const auto [means, variances] = cells.sites(shape, symbol);
    for (int k = 0; k < shape.columns(); k += lanes)
        store((load(means + k) - load(cells.mean[symbol] + k)) *
                  (splat(1.0F) / hn::Max(load(variances + k), splat(least_cell_variance))),
              &work.pull[k]);
}

/// Copies a tile that begins at column `first` into its lane's row of inputs.
void gather(AntennaRuns runs, const EpEqualiser::Work& work, int symbol, int first,
            const Batch& batch, float* inputs)
{
    const int fft_len = runs[0].shape.fft_len;
    for (int done = 0; done < batch.length;) { // the band wraps around
        const int start = (first + done + 2 * fft_len) % fft_len;
        const int count = std::min(batch.length - done, fft_len - start);
        const auto copy = [&]<typename T>(const T* row, const void* array) {
            std::copy_n(row + start, count,
                        reinterpret_cast<T*>(inputs + batch.input_place(array)) + done);
        };
        copy(runs[0].cells.sites(runs[0].shape, symbol).second, batch.site_precision);
        copy(work.pull.data(), batch.pull);
        for (int a = 0; a < batch.antennas; ++a) {
            copy(work.weights[a], batch.branches[a].weights);
            copy(work.residuals[a], batch.branches[a].residual);
            for (int q = 0; q < batch.terms; ++q)
                copy(runs[a].channel.response[q][symbol], batch.branches[a].responses[q]);
        }
        done += count;
    }
}

/// From a row for each lane to vectors, or back.
template <bool ToVectors>
void turn(Plane<float>& rows, Real* vectors, int count)
{
    const ptrdiff_t stride = rows.stride();
    for (float* first = rows.data(); count > 0; count -= lanes, first += lanes, vectors += lanes) {
        std::array<Real, lanes> square;
        for (int i = 0; i < lanes; ++i)
            square[i] = ToVectors ? load(first + i * stride) : vectors[i];
        transpose(square);
        for (int i = 0; i < lanes; ++i)
            store(square[i],
                  ToVectors ? reinterpret_cast<float*>(vectors + i) : first + i * stride);
    }
}

Batch allocate(Batch batch, EpEqualiser::Work& work)
{
    const int margin = 2 * batch.bandwidth;
    const int stride = margin + 1;
    const int extent = batch.length + 2 * margin;
    const int vectors = extent * (6 + 2 * stride) + 2 * max_lanes + margin +
                        batch.antennas * (extent * (3 + 2 * batch.terms) + 2 * ring * stride);
    work.lanes.resize(std::max(work.lanes.size(), static_cast<size_t>(vectors) * lanes));
    auto* const storage = reinterpret_cast<Real*>(work.lanes.data());
    int next = 0;
    const auto take = [&]<typename T>(T*& array, int count, int before = 0, int after = 0) {
        constexpr int size = sizeof(T) / (lanes * sizeof(float));
        std::fill_n(storage + next, before * size, splat(0.0F));
        array = reinterpret_cast<T*>(storage + next) + before;
        next += (before + count + after) * size;
        std::fill_n(storage + next - after * size, after * size, splat(0.0F));
    };
    take(batch.site_precision, batch.length);
    take(batch.pull, batch.length);
    for (Branch& branch : std::span(batch.branches).first(batch.antennas)) {
        take(branch.weights, batch.length, batch.bandwidth, batch.bandwidth);
        take(branch.residual, batch.length, batch.bandwidth, batch.bandwidth);
        for (const Cx*& response : std::span(branch.responses).first(batch.terms))
            take(response, batch.length);
    }
    batch.inputs = next = padded(next);
    take(batch.precision, batch.length, margin);
    take(batch.solution, batch.length, margin, margin);
    batch.outputs = padded(static_cast<int>(batch.output_place(batch.solution + batch.length)));
    take(batch.lower, batch.length * stride, margin * stride, margin * stride);
    for (Branch& branch : std::span(batch.branches).first(batch.antennas))
        take(branch.recent, ring * stride);
    work.inputs.reset(lanes, batch.inputs);
    work.outputs.reshape(lanes, batch.outputs);
    return batch;
}

} // namespace ep

void equalise_banded(AntennaRuns runs, IciOperator& ici, int bandwidth, SoftCells& cells,
                     EpEqualiser::Work& work)
{
    const RunShape& shape = runs[0].shape;
    const auto symbols = static_cast<int>(work.symbols.size());
    const int span = shape.width();
    const int fewest_tiles = (span + ep::longest_tile - 1) / ep::longest_tile;
    // A header's few symbols are cut into more tiles, to fill the lanes that would stand idle.
    constexpr int usual_lanes = 8; // not `lanes`, so that every instruction set cuts alike
    const int idle_share = usual_lanes / std::max(1, symbols * fewest_tiles);
    const bool overlap_is_cheap = bandwidth <= 2 && span >= 64;
    const int tiles = fewest_tiles * (overlap_is_cheap ? std::clamp(idle_share, 1, 4) : 1);
    const int core = (span + tiles - 1) / tiles;
    const bool has_neighbours = tiles > 1 || shape.fft_len - span < 2 * bandwidth;
    const int overlap = has_neighbours ? bandwidth + 3 : 0;
    const ep::Batch batch = ep::allocate(
        {bandwidth, core + 2 * overlap, runs[0].channel.terms, static_cast<int>(runs.size())},
        work);

    for (int first = 0; first < symbols * tiles; first += lanes) {
        const int count = std::min(lanes, symbols * tiles - first);
        for (int lane = 0; lane < count; ++lane) {
            const int symbol = work.symbols[(first + lane) / tiles];
            const int tile = (first + lane) % tiles;
            if (tile == 0)
                ep::prepare(runs, ici, bandwidth, symbol, work);
            ep::gather(runs, work, symbol, shape.begin + tile * core - overlap, batch,
                       work.inputs[lane]);
        }
        ep::turn<true>(work.inputs, batch.site_precision, batch.inputs);
        ep::solve(batch, ici);
        ep::turn<false>(work.outputs, batch.precision, batch.outputs);
        for (int lane = 0; lane < count; ++lane) {
            const int symbol = work.symbols[(first + lane) / tiles];
            const int start = shape.begin + (first + lane) % tiles * core;
            const int columns = std::min(core, shape.end - start);
            if (columns <= 0)
                continue;
            const float* const change =
                work.outputs[lane] + batch.output_place(batch.solution + overlap);
            elementwise().add_multiple(parts(cells.mean[symbol] + start), change, 1,
                                       parts(cells.equalised[symbol] + start), 2 * columns);
            std::copy_n(work.outputs[lane] + overlap, columns, cells.precision[symbol] + start);
        }
    }
}

/// From each antenna's uncertain ICI to D^-1.
void invert_disturbance(AntennaRuns runs, int symbol, Plane<float>& powers)
{
    for (int a = 0; a < std::ssize(runs); ++a) {
        const ep::Disturbance disturbance(runs[a], symbol, powers[a]);
        for (int k = 0; k < runs[a].shape.columns(); k += lanes)
            store(splat(1.0F) / disturbance.at(k), powers[a] + k);
    }
}

/// Maximum-ratio combining.
void equalise_one_tap(AntennaRuns runs, int symbol, Plane<float>& ici_power, SoftCells& cells)
{
    const int columns = runs[0].shape.columns();
    // The sums wait in the outputs, with the parts apart.
    float* const sums = parts(cells.equalised[symbol]);
    float* const precisions = cells.precision[symbol];
    for (int a = 0; a < std::ssize(runs); ++a) {
        const ep::Disturbance disturbance(runs[a], symbol, ici_power[a]);
        const cf32* const responses = runs[a].channel.response[0][symbol];
        const cf32* const residual = runs[a].channel.residual[symbol];
        for (ptrdiff_t k = 0; k < columns; k += lanes) {
            const Real weight = splat(1.0F) / disturbance.at(k);
            const Cx response = load(responses + k);
            Cx information = conj(response) * load(residual + k) * weight;
            Real precision = hn::MulAdd(norm(response), weight, splat(least_cell_precision));
            if (a > 0) {
                information = information + Cx{load(sums + 2 * k), load(sums + 2 * k + lanes)};
                precision += load(precisions + k);
            }
            store(information.re, sums + 2 * k);
            store(information.im, sums + 2 * k + lanes);
            store(precision, precisions + k);
        }
    }
    for (ptrdiff_t k = 0; k < columns; k += lanes)
        store(load(cells.mean[symbol] + k) + Cx{load(sums + 2 * k), load(sums + 2 * k + lanes)} *
                                                 (splat(1.0F) / load(precisions + k)),
              cells.equalised[symbol] + k);
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(equalise_banded);
HWY_EXPORT(equalise_one_tap);
HWY_EXPORT(invert_disturbance);

namespace {

bool has_pairs(const RunShape& shape, int symbol)
{
    return shape.ports > 1 && shape.layouts[symbol]->diversity() == Diversity::alamouti;
}

} // namespace

void EpEqualiser::equalise(AntennaRuns runs, IciOperator& ici, int bandwidth, SoftCells& cells)
{
    const RunShape& shape = runs[0].shape;
    d_work.symbols.clear();
    const bool is_diagonal = bandwidth == 0 || runs[0].channel.terms == 1;
    for (int symbol = 0; symbol < shape.symbols; ++symbol) {
        const bool is_wanted =
            symbol >= shape.known ||
            (shape.may_be_idle && !shape.layouts[symbol]->opaque_columns().empty());
        if (!is_wanted || !cells.is_open(symbol))
            continue;
        if (is_diagonal || has_pairs(shape, symbol))
            equalise_diagonal(runs, ici, symbol, cells);
        else
            d_work.symbols.push_back(symbol);
    }
    if (d_work.symbols.empty())
        return;
    d_work.weights.reshape(static_cast<int>(runs.size()), shape.fft_len);
    d_work.residuals.reshape(static_cast<int>(runs.size()), shape.fft_len);
    d_work.pull.resize(shape.columns());
    HWY_DYNAMIC_DISPATCH(equalise_banded)(runs, ici, bandwidth, cells, d_work);
}

void EpEqualiser::equalise_diagonal(AntennaRuns runs, IciOperator& ici, int symbol,
                                    SoftCells& cells)
{
    d_work.weights.reset(static_cast<int>(runs.size()), runs[0].shape.fft_len);
    for (int a = 0; a < std::ssize(runs) && runs[a].channel.terms > 1; ++a)
        ici.uncertain_power(runs[a], symbol, 0, d_work.weights[a]);
    if (has_pairs(runs[0].shape, symbol)) {
        HWY_DYNAMIC_DISPATCH(invert_disturbance)(runs, symbol, d_work.weights);
        equalise_pairs(runs, symbol, d_work.weights, cells);
    } else {
        HWY_DYNAMIC_DISPATCH(equalise_one_tap)(runs, symbol, d_work.weights, cells);
    }
}

} // namespace gr::fastfade
#endif
