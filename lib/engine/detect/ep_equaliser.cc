// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/detect/ep_equaliser.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/detect/ep_equaliser.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {
namespace ep {

constexpr int longest_tile = 128;
constexpr float least_precision = 1e-3F;

/// One column of every tile. The fields are filled lane by lane.
struct Column {
    Real site_precision;
    Cx pull;
    Cx solution;    ///< first L^-1 b, then A^-1 b, then the change from the mean to the output
    Real precision; ///< first the inverse pivot, then the output
};

/// What one antenna received there.
struct Received {
    Real weight; ///< D^-1/2
    Cx residual;
};

/// One antenna's part of a batch.
struct Branch {
    Received* received;
    Cx* responses; ///< [column][term]
    Cx* recent;    ///< the last rows of a banded matrix that is never needed whole
};

/// The tiles in the lanes. Arrays have zeros for 2 bandwidths beyond both ends.
struct Batch {
    int bandwidth;
    int length;
    int terms;
    int antennas;
    Column* columns;
    Cx* lower; ///< [i][j] = L(i, i - j)
    PerAntenna<Branch> branches;
};

constexpr int ring = 32;
static_assert(ring > 2 * max_bandwidth);

HWY_INLINE void set_lane(Real& vector, int lane, float value)
{
    reinterpret_cast<float*>(&vector)[lane] = value;
}
HWY_INLINE void set_lane(Cx& vector, int lane, cf32 value)
{
    set_lane(vector.re, lane, value.real());
    set_lane(vector.im, lane, value.imag());
}
HWY_INLINE float get_lane(const Real& vector, int lane)
{
    return reinterpret_cast<const float*>(&vector)[lane];
}

using BandRow = std::array<Cx, 2 * max_bandwidth + 1>;

/// Adds an antenna's part of row i of A to `gram` and `pivot`, and of b to `solution`.
template <int Fixed>
HWY_INLINE void add_branch(const Batch& batch, const Branch& branch, const IciOperator& ici, int i,
                           BandRow& gram, Real& pivot, Cx& solution)
{
    const int band = Fixed != 0 ? Fixed : batch.bandwidth;
    const int width = 2 * band;
    const ptrdiff_t stride = width + 1;
    const Received* const received = branch.received + i;
    const Cx* const response = branch.responses + static_cast<ptrdiff_t>(i) * batch.terms;
    Cx* const h = branch.recent + (i & (ring - 1)) * stride; // column i of D^-1/2 Hb
#pragma GCC unroll 5
    for (int d = -band; d <= band; ++d) {
        Cx element = d == 0 ? response[0] : splat(cf32());
        for (int q = 1; d != 0 && q < batch.terms; ++q)
            element = add_product(element, splat(ici.leakage(q, d)), response[q]);
        h[band + d] = element = element * received[d].weight;
        solution = add_conj_product(solution, element, received[d].residual * received[d].weight);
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
        std::fill_n(batch.branches[a].recent, ring * stride, zero);

    BandRow scaled; // row i of A, and then of L times the pivots
    for (int i = 0; i < batch.length; ++i) {
        Column* const column = batch.columns + i;
        Cx solution = column->pull;
        Real pivot = column->site_precision;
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
            lower[j] = scaled[j] * column[-j].precision;
            pivot -= norm(scaled[j]) * column[-j].precision;
            solution = sub_product(solution, lower[j], column[-j].solution);
        }
        column->solution = solution;
        column->precision = splat(1.0F) / hn::Max(pivot, column->site_precision);
    }
}

template <int Fixed>
void back_substitute(const Batch& batch)
{
    const int width = 2 * (Fixed != 0 ? Fixed : batch.bandwidth);
    const ptrdiff_t stride = width + 1;
    const Cx zero = splat(cf32());
    Cx* const recent = batch.branches[0].recent;
    std::fill_n(recent, ring * stride, zero);
    const auto inverse = [&](int i) { return recent + (i & (ring - 1)) * stride; };

    BandRow below; // column i of L
    for (int i = batch.length - 1; i >= 0; --i) {
        Column* const column = batch.columns + i;
        Cx solution = column->solution * column->precision;
        for (int j = 1; j <= width; ++j) {
            below[j] = batch.lower[(i + j) * stride + j];
            solution = sub_conj_product(solution, below[j], column[j].solution);
        }
        column->solution = solution;

        Real variance = column->precision; // inverse(i)[j] is A^-1(i + j, i)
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
        column->precision = splat(1.0F) / variance;
    }

    for (Column* column = batch.columns; column != batch.columns + batch.length; ++column) {
        const Cx information = column->solution * column->precision - column->pull;
        column->precision =
            hn::Max(column->precision - column->site_precision, splat(least_precision));
        column->solution = information * (splat(1.0F) / column->precision);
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

/// D, in place of the uncertain ICI power.
HWY_INLINE Real disturbance(const AntennaRun& run, int symbol, int k, Real ici_power)
{
    const SoftChannel& channel = run.channel;
    const Real power =
        norm(load(run.cells.mean[symbol] + k)) + load(run.cells.variance[symbol] + k);
    return ici_power + splat(channel.symbol_noise[symbol]) * load(&channel.column_noise[k]) +
           splat(channel.ici_error[symbol]) + splat(channel.diagonal_error[symbol]) * power;
}

void prepare(AntennaRuns runs, IciOperator& ici, int bandwidth, int symbol, EpEqualiser::Work& work)
{
    const RunShape& shape = runs[0].shape;
    const SoftCells& cells = runs[0].cells;
    for (int a = 0; const AntennaRun& run : runs) {
        float* const weights = work.weights[a++];
        ici.uncertain_power(run, symbol, bandwidth, weights);
        for (int k = 0; k < shape.columns(); k += lanes) {
            const Real noise = disturbance(run, symbol, k, load(weights + k));
            store(load(&shape.used[k]) / hn::Sqrt(noise), weights + k);
        }
    }
    for (int k = 0; k < shape.columns(); k += lanes)
        store((load(cells.site_mean[symbol] + k) - load(cells.mean[symbol] + k)) *
                  (splat(1.0F) / load(cells.site_variance[symbol] + k)),
              &work.pull[k]);
}

void gather(AntennaRuns runs, const EpEqualiser::Work& work, int symbol, int first, int lane,
            const Batch& batch)
{
    const int fft_len = runs[0].shape.fft_len;
    for (int done = 0; done < batch.length;) { // the band wraps around
        const int start = (first + done + 2 * fft_len) % fft_len;
        const int count = std::min(batch.length - done, fft_len - start);
        const float* const site_variance = runs[0].cells.site_variance[symbol] + start;
        const cf32* const pull = &work.pull[start];
        for (int i = 0; i < count; ++i) {
            set_lane(batch.columns[done + i].site_precision, lane, site_variance[i]);
            set_lane(batch.columns[done + i].pull, lane, pull[i]);
        }
        for (int a = 0; a < batch.antennas; ++a) {
            const Branch& branch = batch.branches[a];
            const float* const weights = work.weights[a] + start;
            const cf32* const residual = runs[a].channel.residual[symbol] + start;
            for (int i = 0; i < count; ++i) {
                set_lane(branch.received[done + i].weight, lane, weights[i]);
                set_lane(branch.received[done + i].residual, lane, residual[i]);
            }
            for (int q = 0; q < batch.terms; ++q) {
                const cf32* const response = runs[a].channel.response[q][symbol] + start;
                for (int i = 0; i < count; ++i)
                    set_lane(branch.responses[(done + i) * batch.terms + q], lane, response[i]);
            }
        }
        done += count;
    }
}

void scatter(const Column* column, int lane, int symbol, int first, int end, SoftCells& cells)
{
    const cf32* const mean = cells.mean[symbol];
    cf32* const equalised = cells.equalised[symbol];
    float* const precision = cells.precision[symbol];
    for (int k = first; k < end; ++k, ++column) {
        equalised[k] = mean[k] + cf32(get_lane(column->solution.re, lane),
                                      get_lane(column->solution.im, lane));
        precision[k] = get_lane(column->precision, lane);
    }
}

Batch allocate(Batch batch, AlignedVector<float>& storage)
{
    const size_t margin = 2 * static_cast<size_t>(batch.bandwidth);
    const size_t stride = margin + 1;
    const size_t extent = batch.length + 2 * margin;
    const size_t responses = static_cast<size_t>(batch.length) * batch.terms;
    const size_t branch_bytes =
        extent * sizeof(Received) + (responses + ring * stride) * sizeof(Cx);
    storage.assign(
        (extent * (sizeof(Column) + stride * sizeof(Cx)) + batch.antennas * branch_bytes) /
            sizeof(float),
        0.0F);
    float* next = storage.data();
    const auto take = [&]<typename T>(T*& array, size_t count, size_t lead) {
        array = reinterpret_cast<T*>(next) + lead;
        next += count * sizeof(T) / sizeof(float);
    };
    take(batch.columns, extent, margin);
    take(batch.lower, extent * stride, margin * stride);
    for (Branch& branch : std::span(batch.branches).first(batch.antennas)) {
        take(branch.received, extent, margin);
        take(branch.responses, responses, 0);
        take(branch.recent, ring * stride, 0);
    }
    return batch;
}

} // namespace ep

void equalise_banded(AntennaRuns runs, IciOperator& ici, int bandwidth, SoftCells& cells,
                     EpEqualiser::Work& work)
{
    const RunShape& shape = runs[0].shape;
    const int span = shape.width();
    const int fewest_tiles = (span + ep::longest_tile - 1) / ep::longest_tile;
    // A header's few symbols are cut into more tiles, to fill the lanes that would stand idle.
    constexpr int usual_lanes = 8; // not `lanes`, so that every instruction set cuts alike
    const int idle_share = usual_lanes / std::max(1, (shape.symbols - shape.known) * fewest_tiles);
    const bool overlap_is_cheap = bandwidth <= 2 && span >= 64;
    const int tiles = fewest_tiles * (overlap_is_cheap ? std::clamp(idle_share, 1, 4) : 1);
    const int core = (span + tiles - 1) / tiles;
    const bool has_neighbours = tiles > 1 || shape.fft_len - span < 2 * bandwidth;
    const int overlap = has_neighbours ? bandwidth + 3 : 0;
    const ep::Batch batch = ep::allocate({bandwidth,
                                          core + 2 * overlap,
                                          runs[0].channel.terms,
                                          static_cast<int>(runs.size()),
                                          nullptr,
                                          nullptr,
                                          {}},
                                         work.lanes);

    const int total = shape.symbols * tiles;
    for (int first = shape.known * tiles; first < total; first += lanes) {
        const int count = std::min(lanes, total - first);
        for (int lane = 0; lane < count; ++lane) {
            const int symbol = (first + lane) / tiles;
            const int tile = (first + lane) % tiles;
            if (tile == 0)
                ep::prepare(runs, ici, bandwidth, symbol, work);
            ep::gather(runs, work, symbol, shape.begin + tile * core - overlap, lane, batch);
        }
        for (int i = 0; i < batch.length; ++i) { // spare lanes, too, must not divide by zero
            Real& site = batch.columns[i].site_precision;
            site = splat(1.0F) / hn::Max(site, splat(least_cell_variance));
        }
        ep::solve(batch, ici);
        for (int lane = 0; lane < count; ++lane) {
            const int start = shape.begin + (first + lane) % tiles * core;
            ep::scatter(batch.columns + overlap, lane, (first + lane) / tiles, start,
                        std::min(start + core, shape.end), cells);
        }
    }
}

/// Maximum-ratio combining.
void equalise_one_tap(AntennaRuns runs, int symbol, const Plane<float>& ici_power, SoftCells& cells)
{
    constexpr float least_precision = 1e-12F; // a dead carrier gives its mean, with no confidence
    for (int k = 0; k < runs[0].shape.columns(); k += lanes) {
        Cx information = splat(cf32());
        Real precision = splat(least_precision);
        for (int a = 0; const AntennaRun& run : runs) {
            const Cx response = load(run.channel.response[0][symbol] + k);
            const Cx weighted =
                response *
                (splat(1.0F) / ep::disturbance(run, symbol, k, load(ici_power[a++] + k)));
            information =
                add_conj_product(information, weighted, load(run.channel.residual[symbol] + k));
            precision += weighted.re * response.re + weighted.im * response.im;
        }
        store(load(cells.mean[symbol] + k) + information * (splat(1.0F) / precision),
              cells.equalised[symbol] + k);
        store(precision, cells.precision[symbol] + k);
    }
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(equalise_banded);
HWY_EXPORT(equalise_one_tap);

void EpEqualiser::equalise(AntennaRuns runs, IciOperator& ici, int bandwidth, SoftCells& cells)
{
    const RunShape& shape = runs[0].shape;
    if (bandwidth == 0 || runs[0].channel.terms == 1) {
        for (int symbol = shape.known; symbol < shape.symbols; ++symbol)
            equalise_diagonal(runs, ici, symbol, cells);
        return;
    }
    d_work.weights.reshape(static_cast<int>(runs.size()), shape.fft_len);
    d_work.pull.resize(shape.columns());
    HWY_DYNAMIC_DISPATCH(equalise_banded)(runs, ici, bandwidth, cells, d_work);
}

void EpEqualiser::equalise_diagonal(AntennaRuns runs, IciOperator& ici, int symbol,
                                    SoftCells& cells)
{
    d_work.weights.reset(static_cast<int>(runs.size()), runs[0].shape.fft_len);
    for (int a = 0; a < std::ssize(runs) && runs[a].channel.terms > 1; ++a)
        ici.uncertain_power(runs[a], symbol, 0, d_work.weights[a]);
    HWY_DYNAMIC_DISPATCH(equalise_one_tap)(runs, symbol, d_work.weights, cells);
}

} // namespace gr::fastfade
#endif
