// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/dynamics.h"
#include "receiver/symbols/grid_stream.h"
#include "receiver/symbols/methods.h"
#include "support.h"

#include <array>

namespace gr::fastfade {
namespace {

/// Hijazi and Ros's Table I is for powers of the sample index, and ours for Legendre polynomials.
TEST(Dynamics, IsThePapersTableOne)
{
    constexpr int length = 144;
    constexpr std::array<std::array<double, 3>, 3> table{
        {{0.9959, 135.09, 19360}, {-6.1e-5, 0.5740, 240.89}, {-1.2e-5, -0.00609, -0.9730}}};
    const Basis basis = polynomial_basis(3, length);
    const Dynamics dynamics = fit_dynamics(basis, length, jakes_spectrum(0.3), 1, 1e-9);
    for (int column = 0; column < 3; ++column) {
        std::array<cf64, 3> next{}; // what follows a gain of (t - 16)^column
        for (int r = 0; r < 3; ++r)
            for (int t = 0; t < length; ++t)
                for (int q = 0; q < 3; ++q)
                    next[q] += dynamics.transition[q * 3 + r] * basis.functions[r][t] *
                               std::pow(t - 16, column) / double{length};
        std::array<double, 3> gains{}; // at -1, 0 and 1
        for (int i = 0; i < 3; ++i)
            for (int q = 0; q < 3; ++q)
                gains[i] += (next[q] * basis.functions[q][15 + i]).real();
        const std::array powers{gains[1], (gains[2] - gains[0]) / 2,
                                (gains[2] + gains[0]) / 2 - gains[1]};
        for (int row = 0; row < 3; ++row)
            EXPECT_NEAR(powers[row] / table[row][column], 1, row > column ? 0.04 : 1e-3);
    }
}

/// A preamble of pilots alone, then clusters of pilots between data, one cell of which is opaque.
Grid preamble_grid(int fft_len, bool whole_preamble)
{
    std::vector<int> all;
    std::vector<int> pilots;
    std::vector<int> data;
    for (int carrier = -fft_len / 2; carrier < fft_len / 2; ++carrier) {
        all.push_back(carrier);
        if (carrier != 1)
            (carrier % 4 == 0 ? pilots : data).push_back(carrier);
    }
    const Constellation qpsk(Modulation::qpsk);
    const SymbolLayout payload(fft_len, data, qpsk, pilots, std::vector<cf32>(pilots.size(), 1),
                               {1});
    const SymbolLayout preamble(fft_len, {}, qpsk, all, std::vector<cf32>(all.size(), 1));
    return {4, {payload}, {whole_preamble ? preamble : payload}};
}

/// Under the sanitizers this walks every method's buffers, at sizes that fill no whole vector.
TEST(PaperMethods, RecoverTheDataOfAFrameWithAPreamble)
{
    constexpr int symbols = 12;
    const ChannelPrior prior{{0, 2}, {0.8, 0.2}, 0.01, 1e-3};
    for (const std::string& name : method_names()) {
        if (name == "auto")
            continue;
        for (const int fft_len : {24, 40}) {
            SCOPED_TRACE(name + " " + std::to_string(fft_len));
            const Grid grid = preamble_grid(fft_len, name != "vsso");
            std::mt19937 random(3);
            std::vector<cf32> cells = noise(static_cast<size_t>(symbols) * fft_len, 4);
            std::vector<cf32> row(fft_len);
            std::vector<bool> sent;
            for (int n = 0; n < symbols; ++n) {
                std::vector<uint8_t> bits(grid.symbol(n).bit_count());
                std::ranges::generate(bits, [&] { return random() & 1U; });
                sent.insert(sent.end(), bits.begin(), bits.end());
                sent.resize((n + 1) * grid.symbol(1).bit_count()); // rows are padded to the longest
                grid.symbol(n).fill(bits, row);
                for (int k = 0; k < fft_len; ++k) {
                    const cf64 echo = 0.4 * turn(-2 * (k - fft_len / 2.0) / fft_len);
                    cf32& cell = cells[n * fft_len + k];
                    cell = 0.02F * cell + row[k] * cf32(0.9 + echo);
                }
            }
            // The smaller grid is told the prior, and the larger one learns it.
            GridStream stream(grid, name, fft_len == 24 ? std::optional(prior) : std::nullopt, {});
            Detection detection;
            Trace trace;
            stream.process(cells, {}, detection, &trace);
            std::vector<bool> decided(detection.llrs.size());
            std::transform(detection.llrs.begin(), detection.llrs.end(), decided.begin(),
                           [](float llr) { return llr > 0; });
            EXPECT_EQ(decided, sent);
        }
    }
}

} // namespace
} // namespace gr::fastfade
