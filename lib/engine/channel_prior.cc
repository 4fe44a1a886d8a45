// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/channel_prior.h>

#include "dsp/require.h"

#include <gnuradio/fastfade/grid.h>

#include <numeric>

namespace gr::fastfade {

void ChannelPrior::validate() const
{
    constexpr size_t max_paths = 256;
    constexpr double max_power = 1e20;
    require_range("the number of delays", delays.size(), size_t{1}, max_paths);
    require(powers.size() == delays.size(), "powers must have one value for each of the ",
            delays.size(), " delays, not ", powers.size());
    for (const double delay : delays)
        require_range<double>("delays", delay, -max_fft_len, max_fft_len);
    for (const double power : powers)
        require_range("powers", power, 0.0, max_power);
    require(std::accumulate(powers.begin(), powers.end(), 0.0) > 0,
            "powers must have at least one value above 0");
    require_range("doppler", doppler, 0.0, 2.0);
    require_range("noise_variance", noise_variance, 0.0, max_power);
}

} // namespace gr::fastfade
