// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbols/user_grid.h"

#include "dsp/elementwise.h"
#include "dsp/require.h"
#include "engine/settings.h"
#include "grid/unit_scale.h"

#include <cmath>
#include <cstring>

namespace gr::fastfade {
namespace {

/// \param length_of the values that a row has now
template <typename T, typename Length>
void pad_rows(std::vector<T>& values, size_t rows, size_t row_len, const Length& length_of)
{
    size_t end = values.size();
    if (end == rows * row_len)
        return;
    values.resize(rows * row_len);
    for (size_t row = rows; row-- > 0;) {
        const size_t length = length_of(row);
        T* const first = values.data() + row * row_len;
        end -= length;
        std::memmove(first, values.data() + end, length * sizeof(T));
        std::fill(first + length, first + row_len, T{});
    }
}

} // namespace

UserGrid::UserGrid(const Grid& grid)
    : d_scale(data_scale(grid)), d_grid(scaled_down(grid, d_scale)), d_row(grid.fft_len())
{
    for (const SymbolLayout* layout : all_layouts(d_grid)) {
        d_data_len = std::max(d_data_len, static_cast<int>(layout->data_columns().size()));
        d_bit_len = std::max(d_bit_len, static_cast<int>(layout->bit_count()));
    }
    require(d_data_len > 0, "some symbol of the grid must have data cells");
}

void UserGrid::take_row(const cf32* cells, cf32* out)
{
    const int fft_len = d_grid.fft_len();
    elementwise().scale(cells, 1 / d_scale, d_row.data(), fft_len);
    copy_usable(d_row, out);
}

void UserGrid::give_back(uint64_t position, int symbols, Detection& detection) const
{
    constexpr double least_noise = 1e-30; // so that no noise at all gives a finite SNR
    ChannelReport& report = detection.report;
    if (report.antenna_snrs.empty())
        report.antenna_snrs = {report.power / std::max(report.noise_variance, least_noise)};
    if (report.power == 0)
        std::ranges::fill(report.antenna_snrs, 0);
    report.noise_variance *= d_scale * d_scale;

    size_t cells = 0;
    const auto cells_in = [&](size_t n) {
        return d_grid.symbol(position + n).data_columns().size();
    };
    for (int n = 0; n < symbols; ++n)
        cells += cells_in(n);
    if (detection.symbols.size() != cells) // the method only estimates
        return;
    for (std::vector<cf32>* values : {&detection.symbols, &detection.equalised}) {
        if (d_scale != 1)
            elementwise().scale(values->data(), d_scale, values->data(), static_cast<int>(cells));
        pad_rows(*values, symbols, d_data_len, cells_in);
    }
    pad_rows(detection.llrs, symbols, d_bit_len,
             [&](size_t n) { return d_grid.symbol(position + n).bit_count(); });
}

double snr_in_db(double snr)
{
    constexpr double least_snr = 1e-10;
    return 10 * std::log10(std::max(snr, least_snr));
}

int take_antennas(MethodSettings& settings)
{
    const int antennas = SettingsReader("", settings).integer("antennas", 1, 1, max_antennas);
    settings.erase("antennas");
    return antennas;
}

} // namespace gr::fastfade
