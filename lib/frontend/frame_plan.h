// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/description.h>

#include "frontend/placement.h"
#include "grid/run.h"

namespace gr::fastfade {

/// Where the rows of a described frame lie. A *row* is an OFDM symbol. Rows count from a frame's
/// first, and run on into the frames before and after it.
class FramePlan
{
public:
    /// Throws std::invalid_argument where the description is not whole.
    explicit FramePlan(Description description);

    const Description& description() const { return d_description; }
    bool is_continuous() const { return d_description.continuous; }
    int fft_len() const { return d_description.symbols.front().fft_len(); }
    int ports() const { return port_count(d_description.symbols); }
    int rows() const { return static_cast<int>(d_description.symbols.size()); }
    /// The row of its own frame that `row` is.
    int wrap(int row) const { return (row % rows() + rows()) % rows(); }
    const SymbolLayout& layout(int row) const { return d_description.symbols[wrap(row)]; }
    int cp_len(int row) const { return d_description.cp_lens[wrap(row)]; }
    /// If not, its symbols are followed by cp_len() zeros.
    bool has_prefix() const { return d_has_prefix; }
    /// By which a row's cells are sent turned, in turns.
    double turn(int row) const;
    /// The median prefix, and a symbol that has it.
    int usual_cp_len() const { return d_usual_cp_len; }
    int symbol_len() const { return fft_len() + d_usual_cp_len; }

    /// In samples from the frame's start: a row's prefix, its FFT window, and the frame's end.
    int64_t row_start(int row) const;
    int64_t window_start(int row) const
    {
        return row_start(row) + (d_has_prefix ? cp_len(row) : 0);
    }
    int64_t frame_len() const { return d_starts.back(); }

    /// The columns that any row uses.
    int begin_column() const { return d_begin_column; }
    int end_column() const { return d_end_column; }
    int width() const { return d_end_column - d_begin_column; }
    /// For a frame that goes on with other rows than these.
    void widen_band(int begin_column, int end_column);
    /// How far from DC the farthest of them is, in carriers.
    int outermost_carrier() const;
    /// The share of the waveform's rate that a stream needs, to hold them all.
    double least_oversampling() const;
    /// Of the known cells that are not zero, rising.
    std::span<const int> known_columns(int row) const { return d_known_columns[wrap(row)]; }

    /// The carrier offset that is searched, to each side, in carriers.
    double most_offset() const { return d_most_offset; }
    /// The same for the clock offset, as a share.
    double most_clock_offset() const { return 1e-6 * d_description.max_clock_ppm; }
    std::vector<const SymbolLayout*> layouts() const;

    /// The same timing and phase, so many frames on.
    Placement frames_later(const Placement& placement, int frames) const;

private:
    void add_row(const SymbolLayout& layout, int cp_len);

    Description d_description;
    std::vector<int64_t> d_starts{0};
    std::vector<std::vector<int>> d_known_columns;
    bool d_has_prefix;
    int d_usual_cp_len = 0;
    int d_begin_column = max_fft_len;
    int d_end_column = 0;
    double d_most_offset = 0;
};

/// `count` of the values, evenly spread and with both ends, or all where there are no more.
std::vector<int> evenly_chosen(std::span<const int> values, int count);

} // namespace gr::fastfade
