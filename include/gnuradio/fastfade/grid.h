// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/constellation.h>

#include <cstdint>
#include <span>
#include <vector>

namespace gr::fastfade {

constexpr int min_fft_len = 16;
constexpr int max_fft_len = 32768;
constexpr int max_antennas = 4;
constexpr int max_ports = 2; ///< of a transmitter

/// How the ports share the data cells.
enum class Diversity : uint8_t {
    none, ///< port 0 sends them
    /// They go in pairs, in the order in which they are filled. Port 0 sends a, b and port 1 sends
    /// -conj(b), conj(a), each over the root of 2.
    alamouti,
};

/// Data carriers that share a constellation.
struct DataCarriers {
    std::vector<int> carriers;
    Constellation constellation;
};

/// What the cells of one OFDM symbol carry.
///
/// A *carrier* is signed, with 0 at DC. A *column* indexes a row of cells after the FFT:
/// column = carrier + fft_len / 2. A cell that is not listed is empty.
///
/// A *port* is an antenna of the transmitter. A pilot is known on every port, and may be 0 on some.
class SymbolLayout
{
public:
    /// \param data_carriers   in the order in which they are filled
    /// \param opaque_carriers hold unit-power values that the receiver neither knows nor wants
    SymbolLayout(int fft_len, const std::vector<int>& data_carriers, Constellation constellation,
                 const std::vector<int>& pilot_carriers, const std::vector<cf32>& pilot_symbols,
                 const std::vector<int>& opaque_carriers = {});
    /// With data cells of several constellations, which are filled from the lowest carrier up.
    SymbolLayout(int fft_len, const std::vector<DataCarriers>& data,
                 const std::vector<int>& pilot_carriers, const std::vector<cf32>& pilot_symbols,
                 const std::vector<int>& opaque_carriers = {});

    /// The same symbol from two ports, of which the second sends these values in pilot_columns().
    SymbolLayout with_second_port(const std::vector<cf32>& pilot_symbols,
                                  Diversity diversity = Diversity::none) const;

    int fft_len() const { return d_fft_len; }
    int ports() const { return d_second_known.empty() ? 1 : 2; }
    Diversity diversity() const { return d_diversity; }
    /// The first of constellations(), which is mostly the only one.
    const Constellation& constellation() const { return d_constellations.front(); }
    std::span<const Constellation> constellations() const { return d_constellations; }
    const Constellation& constellation_at(int column) const
    {
        return d_constellations[d_data_mask[column] > 1 ? static_cast<int>(d_data_mask[column]) - 1
                                                        : 0];
    }
    std::span<const int> data_columns() const { return d_data_columns; }
    std::span<const int> pilot_columns() const { return d_pilot_columns; }
    std::span<const int> opaque_columns() const { return d_opaque_columns; }
    /// The first column in use, and one past the last.
    int begin_column() const { return d_begin_column; }
    int end_column() const { return d_end_column; }
    size_t bit_count() const { return d_bit_count; }

    /// Rows by column, zero-padded to a multiple of 16: a port's pilots; on data cells, the number
    /// of their constellation, from 1; the power of the cells that are not known; and that of all
    /// cells. A power is the sum over the ports.
    const cf32* known() const { return d_known.data(); }
    const cf32* known(int port) const { return port == 0 ? known() : d_second_known.data(); }
    const float* data_mask() const { return d_data_mask.data(); }
    const float* unknown_power() const { return d_unknown_power.data(); }
    const float* power() const { return d_power.data(); }

    /// Writes the cells of a symbol that carries `bits`, one bit per byte: [ports, fft_len], or the
    /// fft_len of port 0.
    void fill(std::span<const uint8_t> bits, std::span<cf32> cells) const;

    /// The same symbol once its data cells are known to carry `bits`: they become pilots.
    SymbolLayout with_data_known(std::span<const uint8_t> bits) const;

private:
    void sum_power();

    int d_fft_len;
    Diversity d_diversity = Diversity::none;
    std::vector<Constellation> d_constellations;
    size_t d_bit_count;
    std::vector<int> d_data_columns;
    std::vector<int> d_pilot_columns;
    std::vector<int> d_opaque_columns;
    int d_begin_column;
    int d_end_column = 0;
    std::vector<cf32> d_known;
    std::vector<cf32> d_second_known;
    std::vector<float> d_data_mask;
    std::vector<float> d_unknown_power;
    std::vector<float> d_power;
};

/// An endless sequence of symbol layouts: a preamble, sent once, and then a cycle.
class Grid
{
public:
    Grid(int cp_len, std::vector<SymbolLayout> cycle, std::vector<SymbolLayout> preamble = {});
    /// \param cp_lens a prefix for each layout: the preamble's, and then the cycle's
    static Grid with_prefixes(std::vector<int> cp_lens, std::vector<SymbolLayout> cycle,
                              std::vector<SymbolLayout> preamble = {});

    int fft_len() const { return d_cycle.front().fft_len(); }
    /// Where the prefixes differ, the most common one.
    int cp_len() const { return d_cp_len; }
    int cp_len_at(uint64_t index) const { return d_cp_lens[place(index)]; }
    bool has_even_prefixes() const;
    int symbol_len() const { return fft_len() + d_cp_len; }
    const std::vector<SymbolLayout>& preamble() const { return d_preamble; }
    const std::vector<SymbolLayout>& cycle() const { return d_cycle; }
    const SymbolLayout& symbol(uint64_t index) const;

private:
    /// Among the preamble's layouts and then the cycle's.
    size_t place(uint64_t index) const;

    int d_cp_len;
    std::vector<int> d_cp_lens;
    std::vector<SymbolLayout> d_cycle;
    std::vector<SymbolLayout> d_preamble;
};

} // namespace gr::fastfade
