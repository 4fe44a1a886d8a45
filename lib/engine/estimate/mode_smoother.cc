// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/estimate/mode_smoother.h"

#include <type_traits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/estimate/mode_smoother.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::fastfade::HWY_NAMESPACE {
namespace smoother {

using Bank = ModeSmoother::Bank;
template <size_t Q>
using Square = std::array<std::array<Real, Q>, Q>;
template <size_t Q>
using Mean = std::array<Cx, Q>;

/// What the forward pass leaves of one symbol.
template <size_t Q>
struct Gains {
    Square<Q> covariance;       ///< filtered
    Square<Q> gain;             ///< row q: P[:, q] / F, before observation q
    std::array<Real, Q> shrink; ///< 1 / F, where F = 1 + D P[q][q]
};
template <size_t Q>
struct State {
    Mean<Q> mean;
    Mean<Q> innovation; ///< (D o - D mean[q]) / F
};

template <typename T>
T* view(AlignedVector<float>& storage, size_t count)
{
    storage.resize(std::max(storage.size(), count * sizeof(T) / sizeof(float)));
    return reinterpret_cast<T*>(storage.data());
}

/// An assignment would become a string instruction, or a copy in halves, and either stalls.
template <size_t Q>
HWY_INLINE void copy(const Square<Q>& from, Square<Q>& to)
{
    for (size_t i = 0; i < Q; ++i)
        for (size_t j = 0; j <= i; ++j)
            to[i][j] = to[j][i] = from[i][j];
}

template <size_t Q>
HWY_INLINE void copy(const Mean<Q>& from, Mean<Q>& to)
{
    for (size_t i = 0; i < Q; ++i) {
        to[i].re = from[i].re;
        to[i].im = from[i].im;
    }
}

/// matrix = A matrix A^T, or A^T matrix A, for a symmetric matrix.
template <bool Transposed, size_t Q>
HWY_INLINE void propagate(const ArModel::Matrix& transition, Square<Q>& matrix)
{
    const auto a = [&](size_t i, size_t j)
                       HWY_ATTR { return splat(Transposed ? transition[j][i] : transition[i][j]); };
    Square<Q> left;
    for (size_t i = 0; i < Q; ++i) {
        for (size_t j = 0; j < Q; ++j) {
            left[i][j] = a(i, 0) * matrix[0][j];
            for (size_t t = 1; t < Q; ++t)
                left[i][j] += a(i, t) * matrix[t][j];
        }
    }
    for (size_t i = 0; i < Q; ++i) {
        for (size_t j = 0; j <= i; ++j) {
            Real sum = left[i][0] * a(j, 0);
            for (size_t t = 1; t < Q; ++t)
                sum += left[i][t] * a(j, t);
            matrix[i][j] = matrix[j][i] = sum;
        }
    }
}

template <bool Transposed, size_t Q>
HWY_INLINE void propagate(const ArModel::Matrix& transition, Mean<Q>& mean)
{
    const auto a = [&](size_t i, size_t j)
                       HWY_ATTR { return splat(Transposed ? transition[j][i] : transition[i][j]); };
    Mean<Q> next;
    for (size_t i = 0; i < Q; ++i) {
        next[i] = mean[0] * a(i, 0);
        for (size_t j = 1; j < Q; ++j)
            next[i] = next[i] + mean[j] * a(i, j);
    }
    copy(next, mean);
}

template <size_t Q>
HWY_INLINE void predict_covariance(const ArModel& ar_model, Real power, int symbol, Square<Q>& p)
{
    if (symbol == 0)
        for (auto& row : p)
            row.fill(splat(0.0F));
    propagate<false>(ar_model.transition, p);
    const ArModel::Matrix& added = symbol == 0 ? ar_model.covariance : ar_model.process_noise;
    for (size_t i = 0; i < Q; ++i)
        for (size_t j = 0; j <= i; ++j)
            p[i][j] = p[j][i] = hn::MulAdd(power, splat(added[i][j]), p[i][j]);
}

/// Observes coefficient q. Writes the gain, and returns 1 / F.
template <size_t Q>
HWY_INLINE Real update_covariance(Square<Q>& p, size_t q, Real precision, std::array<Real, Q>& gain)
{
    const Real shrink =
        splat(1.0F) / hn::MulAdd(precision, hn::ZeroIfNegative(p[q][q]), splat(1.0F));
    const std::array<Real, Q> row = p[q];
    for (size_t i = 0; i < Q; ++i) {
        gain[i] = row[i] * shrink;
        p[i][i] *= splat(1 + 1e-6F); // so that rounding leaves it positive definite
        for (size_t j = 0; j <= i; ++j)
            p[i][j] = p[j][i] = hn::NegMulAdd(gain[i] * precision, row[j], p[i][j]);
    }
    for (size_t i = 0; i < Q; ++i) // the same, without the cancellation
        p[i][q] = p[q][i] = gain[i];
    return shrink;
}

template <size_t Q>
HWY_INLINE std::array<Real, Q> times(const Square<Q>& matrix, const std::array<Real, Q>& vector)
{
    std::array<Real, Q> product;
    for (size_t i = 0; i < Q; ++i) {
        product[i] = matrix[i][0] * vector[0];
        for (size_t j = 1; j < Q; ++j)
            product[i] += matrix[i][j] * vector[j];
    }
    return product;
}

template <size_t Q>
HWY_INLINE Real inner(const std::array<Real, Q>& a, const std::array<Real, Q>& b)
{
    Real sum = a[0] * b[0];
    for (size_t i = 1; i < Q; ++i)
        sum += a[i] * b[i];
    return sum;
}

template <size_t Q>
HWY_INLINE Cx inner(const std::array<Real, Q>& a, const Mean<Q>& b)
{
    Cx sum = b[0] * a[0];
    for (size_t i = 1; i < Q; ++i)
        sum = sum + b[i] * a[i];
    return sum;
}

template <size_t Q>
void factor(Bank& bank, const Terms<float>& precisions, int terms, Terms<float>& errors)
{
    auto* gains =
        view<Gains<Q>>(bank.gains, static_cast<size_t>(bank.symbols) * bank.columns / lanes);
    for (int mode = 0; mode < bank.modes; mode += lanes, gains += bank.symbols) {
        Square<Q> p;
        for (int n = 0; n < bank.symbols; ++n) {
            predict_covariance(*bank.ar_models[n], load(&bank.powers[mode]), n, p);
            for (int q = 0; q < bank.observed; ++q)
                gains[n].shrink[q] =
                    update_covariance(p, q, load(precisions[q][n] + mode), gains[n].gain[q]);
            copy(p, gains[n].covariance);
        }

        Square<Q> later; // the information that later symbols hold
        for (auto& row : later)
            row.fill(splat(0.0F));
        for (int n = bank.symbols - 1; n >= 0; --n) {
            for (int q = 0; q < terms; ++q) {
                const auto& row = gains[n].covariance[q];
                store(hn::ZeroIfNegative(row[q] - inner(row, times(later, row))),
                      errors[q][n] + mode);
            }
            for (int q = bank.observed - 1; q >= 0; --q) {
                const Real precision = load(precisions[q][n] + mode);
                const std::array<Real, Q> pulled = times(later, gains[n].gain[q]);
                for (size_t i = 0; i < Q; ++i) {
                    later[i][q] -= precision * pulled[i];
                    later[q][i] -= precision * pulled[i];
                }
                later[q][q] +=
                    precision * (gains[n].shrink[q] + precision * inner(gains[n].gain[q], pulled));
            }
            propagate<true>(bank.ar_models[n]->transition, later);
        }
    }
}

template <size_t Q>
void smooth(Bank& bank, const Terms<float>& precisions, const Terms<cf32>& information, int terms,
            Terms<cf32>& means)
{
    const auto* gains = view<Gains<Q>>(bank.gains, 0);
    auto* states = view<State<Q>>(bank.states, bank.symbols);
    for (int mode = 0; mode < bank.modes; mode += lanes, gains += bank.symbols) {
        Mean<Q> mean;
        mean.fill(splat(cf32()));
        for (int n = 0; n < bank.symbols; ++n) {
            propagate<false>(bank.ar_models[n]->transition, mean);
            for (int q = 0; q < bank.observed; ++q) {
                const Cx surprise =
                    load(information[q][n] + mode) - mean[q] * load(precisions[q][n] + mode);
                states[n].innovation[q] = surprise * gains[n].shrink[q];
                for (size_t i = 0; i < Q; ++i)
                    mean[i] = mean[i] + surprise * gains[n].gain[q][i];
            }
            copy(mean, states[n].mean);
        }

        Mean<Q> later;
        later.fill(splat(cf32()));
        for (int n = bank.symbols - 1; n >= 0; --n) {
            for (int q = 0; q < terms; ++q)
                store(states[n].mean[q] + inner(gains[n].covariance[q], later), means[q][n] + mode);
            for (int q = bank.observed - 1; q >= 0; --q)
                later[q] = later[q] + states[n].innovation[q] -
                           inner(gains[n].gain[q], later) * load(precisions[q][n] + mode);
            propagate<true>(bank.ar_models[n]->transition, later);
        }
    }
}

template <size_t Q>
double likelihood(const Bank& bank, const Terms<float>& precisions, const Terms<cf32>& observations)
{
    double sum = 0;
    for (int mode = 0; mode < bank.modes; mode += lanes) {
        Square<Q> p;
        Mean<Q> mean;
        mean.fill(splat(cf32()));
        Real part = splat(0.0F);
        for (int n = 0; n < bank.symbols; ++n) {
            predict_covariance(*bank.ar_models[n], load(&bank.powers[mode]), n, p);
            propagate<false>(bank.ar_models[n]->transition, mean);
            for (int q = 0; q < bank.observed; ++q) {
                const Real precision = load(precisions[q][n] + mode);
                const Cx error = load(observations[q][n] + mode) - mean[q];
                std::array<Real, Q> gain;
                const Real shrink = update_covariance(p, q, precision, gain);
                part += hn::Log(Tag(), shrink) - norm(error) * precision * shrink;
                for (size_t i = 0; i < Q; ++i)
                    mean[i] = mean[i] + error * (precision * gain[i]);
            }
        }
        sum += total(part);
    }
    return sum;
}

template <size_t Q>
float predict(Bank& bank, int symbol, cf32* means)
{
    auto* p = view<Square<Q>>(bank.gains, bank.columns / lanes);
    auto* mean = view<Mean<Q>>(bank.states, bank.columns / lanes);
    Real variance = splat(0.0F);
    for (int mode = 0; mode < bank.modes; mode += lanes, ++p, ++mean) {
        if (symbol == 0)
            mean->fill(splat(cf32()));
        Square<Q> covariance; // a copy aliases nothing, and so can stay in registers
        copy(*p, covariance);
        predict_covariance(*bank.ar_models[symbol], load(&bank.powers[mode]), symbol, covariance);
        copy(covariance, *p);
        propagate<false>(bank.ar_models[symbol]->transition, *mean);
        store((*mean)[0], means + mode);
        variance += (*p)[0][0];
    }
    return total(variance);
}

template <size_t Q>
void update(Bank& bank, const float* precisions, const cf32* information)
{
    auto* p = view<Square<Q>>(bank.gains, 0);
    auto* mean = view<Mean<Q>>(bank.states, 0);
    for (int mode = 0; mode < bank.modes; mode += lanes, ++p, ++mean) {
        const Real precision = load(precisions + mode);
        const Cx surprise = load(information + mode) - (*mean)[0] * precision;
        std::array<Real, Q> gain;
        update_covariance(*p, 0, precision, gain);
        for (size_t i = 0; i < Q; ++i)
            (*mean)[i] = (*mean)[i] + surprise * gain[i];
    }
}

/// Calls `function` with the state's size as a compile-time constant.
template <size_t Q = 2, typename Function>
auto with_size(const Bank& bank, Function function)
{
    if constexpr (Q < max_terms)
        if (bank.ar_models.front()->size > static_cast<int>(Q))
            return with_size<Q + 1>(bank, function);
    return function(std::integral_constant<size_t, Q>());
}

} // namespace smoother

void factor_bank(ModeSmoother::Bank& bank, const Terms<float>& precisions, int terms,
                 Terms<float>& errors)
{
    smoother::with_size(bank,
                        [&](auto q) { smoother::factor<q>(bank, precisions, terms, errors); });
}

void smooth_bank(ModeSmoother::Bank& bank, const Terms<float>& precisions,
                 const Terms<cf32>& information, int terms, Terms<cf32>& means)
{
    smoother::with_size(
        bank, [&](auto q) { smoother::smooth<q>(bank, precisions, information, terms, means); });
}

double weigh_bank(const ModeSmoother::Bank& bank, const Terms<float>& precisions,
                  const Terms<cf32>& observations)
{
    return smoother::with_size(
        bank, [&](auto q) { return smoother::likelihood<q>(bank, precisions, observations); });
}

float predict_bank(ModeSmoother::Bank& bank, int symbol, cf32* means)
{
    return smoother::with_size(bank,
                               [&](auto q) { return smoother::predict<q>(bank, symbol, means); });
}

void update_bank(ModeSmoother::Bank& bank, const float* precisions, const cf32* information)
{
    smoother::with_size(bank, [&](auto q) { smoother::update<q>(bank, precisions, information); });
}

} // namespace gr::fastfade::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fastfade {

HWY_EXPORT(factor_bank);
HWY_EXPORT(smooth_bank);
HWY_EXPORT(weigh_bank);
HWY_EXPORT(predict_bank);
HWY_EXPORT(update_bank);

void ModeSmoother::configure(std::span<const ArModel* const> ar_models,
                             std::span<const float> powers)
{
    d_bank.ar_models.assign(ar_models.begin(), ar_models.end());
    d_bank.modes = static_cast<int>(powers.size());
    d_bank.columns = padded(d_bank.modes);
    d_bank.powers.assign(powers.begin(), powers.end());
    d_bank.powers.resize(d_bank.columns);
}

void ModeSmoother::factor(const Terms<float>& precisions, int symbols, int observed, int terms,
                          Terms<float>& errors)
{
    d_bank.symbols = symbols;
    d_bank.observed = observed;
    HWY_DYNAMIC_DISPATCH(factor_bank)(d_bank, precisions, terms, errors);
}

void ModeSmoother::smooth(const Terms<float>& precisions, const Terms<cf32>& information, int terms,
                          Terms<cf32>& means)
{
    HWY_DYNAMIC_DISPATCH(smooth_bank)(d_bank, precisions, information, terms, means);
}

double ModeSmoother::likelihood(const Terms<float>& precisions, const Terms<cf32>& observations,
                                int symbols, int observed)
{
    d_bank.symbols = symbols;
    d_bank.observed = observed;
    return HWY_DYNAMIC_DISPATCH(weigh_bank)(d_bank, precisions, observations);
}

float ModeSmoother::predict(int symbol, cf32* means)
{
    return HWY_DYNAMIC_DISPATCH(predict_bank)(d_bank, symbol, means);
}

void ModeSmoother::update(const float* precisions, const cf32* information)
{
    HWY_DYNAMIC_DISPATCH(update_bank)(d_bank, precisions, information);
}

} // namespace gr::fastfade
#endif
