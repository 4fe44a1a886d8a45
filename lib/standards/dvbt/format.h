// SPDX-License-Identifier: GPL-3.0-or-later
// The OFDM frame of DVB-T and DVB-H. Clause numbers are those of ETSI EN 300 744.
#pragma once

#include <gnuradio/fastfade/grid.h>

#include <array>
#include <string>

namespace gr::fastfade::dvbt {

constexpr int max_fft_len = 8192; ///< that of the 8k mode

constexpr int frame_symbols = 68;
/// The scattered pilots repeat after this many symbols. A symbol's *index* counts from any symbol
/// whose first scattered pilot is on the lowest carrier.
constexpr int pilot_phases = 4;
constexpr int pilot_step = 3;
constexpr int pilot_spacing = pilot_phases * pilot_step;
constexpr float pilot_amplitude = 4.0F / 3;

/// The transmission mode and guard interval. Carriers count from 0 at the band's lower edge.
struct Mode {
    int fft_len = 0;
    int cp_len = 0;

    int symbol_len() const { return fft_len + cp_len; }
    int carriers() const { return fft_len / 2048 * 1704 + 1; }
    int data_carriers() const { return fft_len / 2048 * 1512; }
    int first_column() const { return fft_len / 2 - carriers() / 2; }
    bool operator==(const Mode&) const = default;
};

/// What the transmission parameter signalling (TPS) adds to the Mode.
struct Coding {
    Modulation modulation = Modulation::qpsk;
    int period = 1;        ///< of the puncturing: the code rate is period / (period + 1)
    bool in_depth = false; ///< DVB-H's use of the 8k symbol interleaver in the other modes
    bool hierarchical = false;

    std::string code_rate() const;
    bool operator==(const Coding&) const = default;
};

/// Clauses 4.5.4 and 4.6.
std::vector<int> continual_carriers(Mode mode);
std::vector<int> tps_carriers(Mode mode);
/// The sign, for each carrier, that a pilot has there (clause 4.5.2).
const std::vector<float>& reference_signs();

/// A layout for each pilot phase.
std::vector<SymbolLayout> make_layouts(Mode mode, Modulation modulation);

} // namespace gr::fastfade::dvbt
