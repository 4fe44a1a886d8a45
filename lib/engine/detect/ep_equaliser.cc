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
    Real weight; ///< D^-1/2
    Cx residual;
    Real site_precision;
    Cx pull;
    Cx solution;    ///< first L^-1 b, then A^-1 b, then the change from the mean to the output
    Real precision; ///< first the inverse pivot, then the output
};

/// The tiles in the lanes. Arrays have zeros for 2 bandwidths beyond both ends.
struct Batch {
    int bandwidth;
    int length;
    int terms;
    Column* columns;
    Cx* responses; ///< [column][term]
    Cx* lower;     ///< [i][j] = L(i, i - j)
    Cx* recent;    ///< the last rows of a banded matrix that is never needed whole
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

/// \tparam Fixed the bandwidth, so that the narrow ones unroll; or 0
template <int Fixed>
void factor(const Batch& batch, const IciOperator& ici)
{
    const int band = Fixed != 0 ? Fixed : batch.bandwidth;
    const int width = 2 * band;
    const ptrdiff_t stride = width + 1;
    const Cx zero = splat(cf32());
    std::fill_n(batch.recent, ring * stride, zero);

    std::array<Cx, 2 * max_bandwidth + 1> scaled; // row i of L, times the pivots
    for (int i = 0; i < batch.length; ++i) {
        Column* const column = batch.columns + i;
        const Cx* const response = batch.responses + static_cast<ptrdiff_t>(i) * batch.terms;
        Cx* const h = batch.recent + (i & (ring - 1)) * stride; // column i of D^-1/2 Hb
        Cx solution = column->pull;
        Real pivot = column->site_precision;
#pragma GCC unroll 5
        for (int d = -band; d <= band; ++d) {
            Cx element = d == 0 ? response[0] : zero;
            for (int q = 1; d != 0 && q < batch.terms; ++q)
                element = add_product(element, splat(ici.leakage(q, d)), response[q]);
            h[band + d] = element = element * column[d].weight;
            solution = add_conj_product(solution, element, column[d].residual * column[d].weight);
            pivot += norm(element);
        }

        Cx* const lower = batch.lower + i * stride;
#pragma GCC unroll 5
        for (int j = width; j >= 1; --j) {
            const Cx* const earlier_h = batch.recent + ((i - j) & (ring - 1)) * stride;
            const Cx* const earlier_lower = lower - j * stride;
            Cx gram = conj(h[0]) * earlier_h[j];
            Cx known = zero;
            for (int t = 1; t <= width - j; ++t) {
                gram = add_conj_product(gram, h[t], earlier_h[t + j]);
                known = add_conj_product(known, earlier_lower[t], scaled[t + j]);
            }
            scaled[j] = gram - known;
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
    std::fill_n(batch.recent, ring * stride, zero);
    const auto inverse = [&](int i) { return batch.recent + (i & (ring - 1)) * stride; };

    std::array<Cx, 2 * max_bandwidth + 1> below; // column i of L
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
HWY_INLINE Real disturbance(const SoftRun& run, int symbol, int k, Real ici_power)
{
    const Real power = norm(load(run.mean[symbol] + k)) + load(run.variance[symbol] + k);
    return ici_power + splat(run.noise[symbol] + run.ici_error[symbol]) +
           splat(run.diagonal_error[symbol]) * power;
}

void prepare(const SoftRun& run, const SoftCells& cells, int symbol, EpEqualiser::Work& work)
{
    auto* const pull = reinterpret_cast<cf32*>(work.pull.data());
    for (int k = 0; k < run.columns(); k += lanes) {
        const Real noise = disturbance(run, symbol, k, load(&work.weights[k]));
        store(load(&run.used[k]) / hn::Sqrt(noise), &work.weights[k]);
        store((load(cells.site_mean[symbol] + k) - load(run.mean[symbol] + k)) *
                  (splat(1.0F) / load(cells.site_variance[symbol] + k)),
              pull + k);
    }
}

void gather(const SoftRun& run, const SoftCells& cells, const EpEqualiser::Work& work, int symbol,
            int first, int lane, const Batch& batch)
{
    const auto* const pull = reinterpret_cast<const cf32*>(work.pull.data());
    const float* const weights = work.weights.data();
    const float* const site_variance = cells.site_variance[symbol];
    const cf32* const residual = run.residual[symbol];
    for (int done = 0; done < batch.length;) { // the band wraps around
        const int start = (first + done + 2 * run.fft_len) % run.fft_len;
        const int count = std::min(batch.length - done, run.fft_len - start);
        Column* column = batch.columns + done;
        for (int k = start; k < start + count; ++k, ++column) {
            set_lane(column->weight, lane, weights[k]);
            set_lane(column->residual, lane, residual[k]);
            set_lane(column->site_precision, lane, site_variance[k]);
            set_lane(column->pull, lane, pull[k]);
        }
        for (int q = 0; q < batch.terms; ++q) {
            const cf32* const response = run.channel[q][symbol] + start;
            for (int i = 0; i < count; ++i)
                set_lane(batch.responses[(done + i) * batch.terms + q], lane, response[i]);
        }
        done += count;
    }
}

void scatter(const SoftRun& run, const Column* column, int lane, int symbol, int first, int end,
             SoftCells& cells)
{
    const cf32* const mean = run.mean[symbol];
    cf32* const equalised = cells.equalised[symbol];
    float* const precision = cells.precision[symbol];
    for (int k = first; k < end; ++k, ++column) {
        equalised[k] = mean[k] + cf32(get_lane(column->solution.re, lane),
                                      get_lane(column->solution.im, lane));
        precision[k] = get_lane(column->precision, lane);
    }
}

Batch allocate(int bandwidth, int length, int terms, AlignedVector<float>& storage)
{
    const size_t margin = 2 * static_cast<size_t>(bandwidth);
    const size_t stride = margin + 1;
    const size_t extent = length + 2 * margin;
    const size_t complex_count = static_cast<size_t>(length) * terms + (extent + ring) * stride;
    storage.resize((extent * sizeof(Column) + complex_count * sizeof(Cx)) / sizeof(float));

    auto* const columns = reinterpret_cast<Column*>(storage.data());
    auto* const responses = reinterpret_cast<Cx*>(columns + extent);
    Cx* const lower = responses + static_cast<size_t>(length) * terms;
    std::fill(storage.data(), reinterpret_cast<float*>(lower + margin * stride), 0.0F);
    std::fill_n(lower + (margin + length) * stride, margin * stride, splat(cf32()));
    return {bandwidth,
            length,
            terms,
            columns + margin,
            responses,
            lower + margin * stride,
            lower + extent * stride};
}

} // namespace ep

void equalise_banded(const SoftRun& run, IciOperator& ici, int bandwidth, SoftCells& cells,
                     EpEqualiser::Work& work)
{
    const int span = run.end - run.begin;
    const int fewest_tiles = (span + ep::longest_tile - 1) / ep::longest_tile;
    // A header's few symbols are cut into more tiles, to fill the lanes that would stand idle.
    constexpr int usual_lanes = 8; // not `lanes`, so that every instruction set cuts alike
    const int idle_share = usual_lanes / std::max(1, (run.symbols - run.known) * fewest_tiles);
    const bool overlap_is_cheap = bandwidth <= 2 && span >= 64;
    const int tiles = fewest_tiles * (overlap_is_cheap ? std::clamp(idle_share, 1, 4) : 1);
    const int core = (span + tiles - 1) / tiles;
    const bool has_neighbours = tiles > 1 || run.fft_len - span < 2 * bandwidth;
    const int overlap = has_neighbours ? bandwidth + 3 : 0;
    const ep::Batch batch = ep::allocate(bandwidth, core + 2 * overlap, run.terms, work.lanes);

    const int total = run.symbols * tiles;
    for (int first = run.known * tiles; first < total; first += lanes) {
        const int count = std::min(lanes, total - first);
        for (int lane = 0; lane < count; ++lane) {
            const int symbol = (first + lane) / tiles;
            const int tile = (first + lane) % tiles;
            if (tile == 0) {
                ici.uncertain_power(run, symbol, bandwidth, work.weights.data());
                ep::prepare(run, cells, symbol, work);
            }
            ep::gather(run, cells, work, symbol, run.begin + tile * core - overlap, lane, batch);
        }
        for (int i = 0; i < batch.length; ++i) { // spare lanes, too, must not divide by zero
            Real& site = batch.columns[i].site_precision;
            site = splat(1.0F) / hn::Max(site, splat(least_cell_variance));
        }
        ep::solve(batch, ici);
        for (int lane = 0; lane < count; ++lane) {
            const int start = run.begin + (first + lane) % tiles * core;
            ep::scatter(run, batch.columns + overlap, lane, (first + lane) / tiles, start,
                        std::min(start + core, run.end), cells);
        }
    }
}

void equalise_one_tap(const SoftRun& run, int symbol, const float* ici_power, SoftCells& cells)
{
    constexpr float least_power = 1e-12F; // a dead carrier gives its mean, with no confidence
    for (int k = 0; k < run.columns(); k += lanes) {
        const Cx response = load(run.channel[0][symbol] + k);
        const Real power = norm(response) + splat(least_power);
        const Cx change = conj(response) * load(run.residual[symbol] + k) * (splat(1.0F) / power);
        store(load(run.mean[symbol] + k) + change, cells.equalised[symbol] + k);
        store(power / ep::disturbance(run, symbol, k, load(ici_power + k)),
              cells.precision[symbol] + k);
    }
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(equalise_banded);
HWY_EXPORT(equalise_one_tap);

void EpEqualiser::equalise(const SoftRun& run, IciOperator& ici, int bandwidth, SoftCells& cells)
{
    if (bandwidth == 0 || run.terms == 1) {
        for (int symbol = run.known; symbol < run.symbols; ++symbol)
            equalise_diagonal(run, ici, symbol, cells);
        return;
    }
    d_work.weights.resize(run.columns());
    d_work.pull.resize(2 * d_work.weights.size());
    HWY_DYNAMIC_DISPATCH(equalise_banded)(run, ici, bandwidth, cells, d_work);
}

void EpEqualiser::equalise_diagonal(const SoftRun& run, IciOperator& ici, int symbol,
                                    SoftCells& cells)
{
    d_work.weights.assign(run.columns(), 0.0F);
    if (run.terms > 1)
        ici.uncertain_power(run, symbol, 0, d_work.weights.data());
    HWY_DYNAMIC_DISPATCH(equalise_one_tap)(run, symbol, d_work.weights.data(), cells);
}

} // namespace gr::fastfade
#endif
