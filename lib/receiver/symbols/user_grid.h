// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/method.h"

namespace gr::fastfade {

/// A user's grid as the receivers want it, and the way back for their results.
///
/// Receivers work on cells of about unit power, and give each symbol as many results as it has
/// data. Users get their own scale, and rows of one length. Sent and received cells are scaled
/// alike, so the channel is the same on both sides.
class UserGrid
{
public:
    /// Throws where no symbol has data.
    explicit UserGrid(const Grid& grid);

    /// On the receivers' scale.
    const Grid& grid() const { return d_grid; }
    /// What 1 is on the user's.
    float scale() const { return d_scale; }
    /// The most data cells, and bits, that a symbol has.
    int data_len() const { return d_data_len; }
    int bit_len() const { return d_bit_len; }

    /// Copies a row of received cells to the receivers' scale, in place too. See copy_usable().
    void take_row(const cf32* cells, cf32* out);
    /// Scales a detection back, and pads its rows with zeros.
    /// \param position the number of its first symbol in the grid
    void give_back(uint64_t position, int symbols, Detection& detection) const;

private:
    float d_scale;
    Grid d_grid;
    std::vector<cf32> d_row;
    int d_data_len = 0;
    int d_bit_len = 0;
};

/// No lower than -100 dB, which silence gives.
double snr_in_db(double snr);

/// Removes the setting `antennas`, and returns it: 1 where it is not set.
int take_antennas(MethodSettings& settings);

} // namespace gr::fastfade
