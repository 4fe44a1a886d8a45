// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/row_kernels.h"
#include "model/dynamics.h"
#include "receive/grid_stream.h"
#include "receive/methods.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <array>
#include <numbers>
#include <random>

namespace gr::fastfade {
namespace {

std::vector<cf32> noise(size_t count, unsigned seed)
{
    std::mt19937 random(seed);
    std::normal_distribution<float> normal;
    std::vector<cf32> values(count);
    for (cf32& value : values)
        value = {normal(random), normal(random)};
    return values;
}

void expect_kernels_match_plain_loops(int length)
{
    constexpr int count = 5;
    constexpr int pitch = 67;
    constexpr float tolerance = 1e-4F;
    const std::vector<cf32> a = noise(count * pitch, 1);
    const std::vector<cf32> b = noise(count * pitch, 2);
    std::vector<cf32> sum(b.begin(), b.begin() + pitch);
    std::vector<cf32> products(pitch);
    rows::add_combination(b.data(), {&a[1], pitch}, count, length, sum.data());
    rows::sum_products({&a[1], pitch}, {b.data(), pitch - 1}, count, length, products.data());

    cf32 dot = 0;
    for (int i = 0; i < padded(length); ++i) {
        cf32 plain_sum = b[i];
        cf32 plain_product = 0;
        for (int j = 0; j < count; ++j) {
            plain_sum += b[j] * a[1 + j * pitch + i];
            plain_product += a[1 + j * pitch + i] * b[j * (pitch - 1) + i];
        }
        EXPECT_LT(std::abs(sum[i] - plain_sum), tolerance);
        EXPECT_LT(std::abs(products[i] - plain_product), tolerance);
        dot += std::conj(a[1 + i]) * b[i];
    }
    EXPECT_LT(std::abs(rows::dot(&a[1], b.data(), length) - dot), tolerance);
    EXPECT_EQ(sum[padded(length)], b[padded(length)]);
    EXPECT_EQ(products[padded(length)], cf32{});
}

TEST(RowKernels, MatchPlainLoopsOnEveryInstructionSet)
{
    for (int64_t rest = hwy::SupportedTargets(); rest != 0; rest &= rest - 1) {
        SCOPED_TRACE(hwy::TargetName(rest & -rest)); // the best of those that are left
        hwy::SetSupportedTargetsForTest(rest);
        for (const int length : {0, 1, 16, 33, 64})
            expect_kernels_match_plain_loops(length);
    }
    hwy::SetSupportedTargetsForTest(0);
}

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
                grid.symbol(n).fill(bits, row);
                for (int k = 0; k < fft_len; ++k) {
                    const double turn = -4 * std::numbers::pi * (k - fft_len / 2.0) / fft_len;
                    cf32& cell = cells[n * fft_len + k];
                    cell = 0.02F * cell + row[k] * cf32(0.9 + std::polar(0.4, turn));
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
