// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/fastfade/channel_settings.h>

#include <memory>

namespace gr::fastfade {

/// Multipath fading that varies from sample to sample, with offsets and noise. A path of delay 0
/// leaves samples and tags at their index.
class fading_channel : public gr::block
{
public:
    using sptr = std::shared_ptr<fading_channel>;
    static sptr make(const ChannelSettings& settings);
    /// With an output for each antenna. They must all have the same conditions.
    static sptr make_array(const std::vector<ChannelSettings>& antennas);

    virtual void set_conditions(const ChannelConditions& conditions) = 0;

protected:
    using gr::block::block;
};

} // namespace gr::fastfade
