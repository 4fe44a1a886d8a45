// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/model/ar_model.h"

namespace gr::fastfade {

/// A bank of Kalman filters and smoothers, one for each mode and one mode to a vector lane. A
/// mode's state is its Legendre coefficients, of which the first few are observed with
/// independent errors.
///
/// An observation o of precision D enters as D and its *information* D o, so D may be zero. The
/// backward pass is that of Bryson and Frazier, which inverts no matrix.
class ModeSmoother
{
public:
    /// What the kernels work on.
    struct Bank {
        std::vector<const ArModel*> ar_models; ///< the step into each symbol
        int symbols = 0;
        int observed = 0;
        int modes = 0;   ///< no output is written beyond the vector that has the last
        int columns = 0; ///< modes, padded
        AlignedVector<float> powers;
        AlignedVector<float> gains;  ///< per lane group and symbol: covariance and Kalman gains
        AlignedVector<float> states; ///< means and innovations
    };

    /// \param powers the prior variance of each mode
    void configure(std::span<const ArModel* const> ar_models, std::span<const float> powers);

    /// Works out the gains for a run. `errors` gets the smoothed variance of the first `terms`
    /// coefficients.
    void factor(const Terms<float>& precisions, int symbols, int observed, int terms,
                Terms<float>& errors);
    /// The smoothed first `terms` coefficients, with the precisions of the last factor().
    void smooth(const Terms<float>& precisions, const Terms<cf32>& information, int terms,
                Terms<cf32>& means);

    /// The log-likelihood of a run's observations, up to a constant that the ArModel does not
    /// touch.
    double likelihood(const Terms<float>& precisions, const Terms<cf32>& observations, int symbols,
                      int observed);

    /// For use symbol by symbol, with the first coefficient observed: steps to `symbol`, writes
    /// the predicted first coefficients and returns the sum of their variances.
    float predict(int symbol, cf32* means);
    void update(const float* precisions, const cf32* information);

private:
    Bank d_bank;
};

} // namespace gr::fastfade
