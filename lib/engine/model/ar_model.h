// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/basis.h"
#include "engine/model/mode_basis.h"
#include "engine/model/soft_estimate.h"

#include <map>
#include <tuple>

namespace gr::fastfade {

/// The AR(1) model of the Legendre coefficients of a unit-power gain whose Doppler spectrum is
/// symmetric, which makes every matrix real.
struct ArModel {
    using Matrix = std::array<std::array<float, max_terms>, max_terms>;

    int size = 0;
    Matrix transition{};
    Matrix process_noise{};
    Matrix covariance{};

    float variance(int term) const { return covariance[term][term]; }
};

/// The shape of a Doppler spectrum. Its spread is the distance of either end from the middle.
enum class Spectrum : uint8_t { jakes, two_lines };

/// The ArModel for a spectrum of any spread, on a logarithmic grid and made on first use.
class ArModelTable
{
public:
    static constexpr double least_spread = 2e-4;
    static constexpr double most_spread = 2;
    /// The ratio between neighbouring spreads.
    static constexpr double step = 1.08;

    /// \param skirt the share of the power that lies in a wider spectrum. A learnt spectrum may be
    ///              lopsided, and a filter cannot follow what its model leaves out.
    ArModelTable(int fft_len, int cp_len, double skirt, Spectrum shape = Spectrum::jakes);

    const ArModel& at(double spread, int size = max_terms) const
    {
        return at(spread, size, d_cp_len);
    }
    /// For the step into a symbol with this prefix.
    const ArModel& at(double spread, int size, int cp_len) const;
    /// The share of the power that leaks to other carriers.
    double ici_power(double spread) const { return std::max(0.0F, 1 - at(spread).variance(0)); }
    /// The fewest terms that leave out less than this share of the power, up to `most`.
    int terms_needed(double spread, double tolerance, int most) const;

private:
    int d_fft_len;
    int d_cp_len;
    double d_skirt;
    Spectrum d_shape;
    mutable std::map<std::tuple<long, int, int>, ArModel> d_ar_models;
};

/// One antenna's channel as the estimator models it: modes that fade independently, and alike.
struct FadingModel {
    Modes modes;
    const ArModelTable& ar_models;
    double spread;
    int state_size; ///< the Legendre coefficients of a mode that the filter keeps
};

} // namespace gr::fastfade
