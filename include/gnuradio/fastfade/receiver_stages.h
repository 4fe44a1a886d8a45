// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/channel_prior.h>
#include <gnuradio/fastfade/grid.h>
#include <gnuradio/sync_decimator.h>

#include <map>
#include <optional>
#include <string>

/// The receiver as separate, feed-forward blocks. Between them an item is an OFDM symbol.
///
/// `settings` are a method's, as text. `start_tag` is the key of a tag at the start of a burst, or
/// "": at such a tag the grid starts again, and the channel is forgotten.
///
/// With `antennas` above 1, in the settings, a block has that many inputs of cells in place of one,
/// and coefficients and response hold one antenna after the other. Rows of data are padded with
/// zeros to those of the grid's longest symbol.
namespace gr::fastfade {

/// In: samples, from the first of a prefix. Out: the cells after a unitary FFT, with DC at column
/// fft_len / 2; and, optionally, the received pilots. Each has a port for each antenna.
///
/// A symbol begins at a start tag, and what there is of an unfinished one is dropped. So the
/// decimation holds only between tags, and where all prefixes are alike.
class ofdm_demodulator : public gr::sync_decimator
{
public:
    using sptr = std::shared_ptr<ofdm_demodulator>;
    static sptr make(const Grid& grid, const std::string& start_tag = "", int antennas = 1);

protected:
    using gr::sync_decimator::sync_decimator;
};

/// In: the cells and, optionally, an earlier stage's decisions. Out: each carrier's basis
/// coefficients, [basis_size, fft_len]; and, optionally, the channel's response.
///
/// The setting `method` is "pilot-kalman", the paper's filter, unless it is "auto". A tag
/// `channel_estimate` on the coefficients gives the equaliser their basis and, from auto, their
/// error.
class kalman_bem_estimator : public gr::block
{
public:
    using sptr = std::shared_ptr<kalman_bem_estimator>;
    static sptr make(const Grid& grid, const std::optional<ChannelPrior>& prior = std::nullopt,
                     const std::map<std::string, std::string>& settings = {},
                     const std::string& start_tag = "");

    /// Starts afresh at the next symbol, and keeps its place in the grid.
    virtual void set_prior(const std::optional<ChannelPrior>& prior) = 0;

protected:
    using gr::block::block;
};

/// In: the cells, and their basis coefficients. Out: the decisions and, optionally, the LLRs and
/// the data cells before the decision.
class qr_equaliser : public gr::block
{
public:
    using sptr = std::shared_ptr<qr_equaliser>;
    static sptr make(const Grid& grid, const std::map<std::string, std::string>& settings = {},
                     const std::string& start_tag = "");

    /// Replaces them all. The basis must keep its size.
    virtual void set_settings(const std::map<std::string, std::string>& settings) = 0;

protected:
    using gr::block::block;
};

/// MDL and ESPRIT. In: the cells. After every `symbols` of them, the message port `paths` gives a
/// dictionary of `delays`, `powers` and `noise_variance`.
class delay_estimator : public gr::sync_block
{
public:
    using sptr = std::shared_ptr<delay_estimator>;
    /// \param paths 0 leaves their number to MDL
    static sptr make(const Grid& grid, int symbols = 500, int paths = 0,
                     const std::string& start_tag = "");

protected:
    using gr::sync_block::sync_block;
};

} // namespace gr::fastfade
