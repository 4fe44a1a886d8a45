// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/fastfade/channel_prior.h>
#include <gnuradio/fastfade/grid.h>

#include <map>
#include <optional>
#include <string>

namespace gr::fastfade {

/// A channel estimator and a detector that iterate together. An item is an OFDM symbol.
///
/// In: its cells. Out, all but the first optional: the decisions, the LLRs, the channel's
/// response, and the data cells before the decision. A `channel_report` tag holds a dictionary of
/// what the method measured. The setting `antennas` gives that many inputs, and the response then
/// holds one antenna after the other. Rows of data are padded with zeros to the longest symbol's.
class joint_receiver : public gr::block
{
public:
    using sptr = std::shared_ptr<joint_receiver>;

    /// \param settings  the method's, as text: {"basis_size", "3"}
    /// \param training_data the data cells of the first symbols, where the receiver knows them
    /// \param start_tag the key of a tag on the first symbol of a burst, or ""; at such a tag the
    ///                  grid and the training start again, and the channel is forgotten
    static sptr make(const Grid& grid, const std::string& method = "auto",
                     const std::optional<ChannelPrior>& prior = std::nullopt,
                     const std::map<std::string, std::string>& settings = {},
                     const std::vector<cf32>& training_data = {},
                     const std::string& start_tag = "");

    /// Starts afresh at the next symbol, and keeps its place in the grid.
    virtual void set_method(const std::string& method, const std::optional<ChannelPrior>& prior,
                            const std::map<std::string, std::string>& settings) = 0;

protected:
    using gr::block::block;
};

} // namespace gr::fastfade
