// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/dense.h"
#include "dsp/elementwise.h"
#include "dsp/fft.h"
#include "dsp/fold.h"
#include "dsp/row_kernels.h"
#include "support.h"

namespace gr::fastfade {
namespace {

KERNEL_SUITE(Dsp);

TEST_P(Dsp, GemmIsTheMatrixProduct)
{
    constexpr int inner = 11;
    for (const auto& [rows, columns] : {std::pair{1, 1}, {4, 8}, {7, 25}, {5, 109}}) {
        const Plane<cf32> a = noise_plane(rows, inner, 1);
        const Plane<float> real_a = uniform_plane(rows, inner, 2, -1, 1);
        const Plane<float> b = uniform_plane(inner, columns, 3, -1, 1);
        Plane<float> doubled_b(inner, 2 * columns);
        for (int i = 0; i < inner * 2 * columns; ++i)
            doubled_b[i % inner][i / inner] = b[i % inner][i / inner / 2];
        Plane<cf32> c(rows, columns);
        Plane<float> real_c(rows, columns);
        gemm(read(a), doubled_b, write(c), rows, inner, columns);
        gemm(read(real_a), b, write(real_c), rows, inner, columns);
        for (int i = 0; i < rows * columns; ++i) {
            cf32 sum = 0;
            float real_sum = 0;
            for (int t = 0; t < inner; ++t) {
                sum += a[i / columns][t] * b[t][i % columns];
                real_sum += real_a[i / columns][t] * b[t][i % columns];
            }
            ASSERT_LT(distance(c[i / columns][i % columns], sum), 1e-4);
            ASSERT_NEAR(real_c[i / columns][i % columns], real_sum, 1e-4);
        }
    }
}

TEST_P(Dsp, FoldingIsAsDefinedAndUnfoldingUndoesIt)
{
    for (const int width : {1, 2, 7, 16, 17, 52, 109}) {
        const Plane<cf32> row = noise_plane(2, width, 1);
        Plane<cf32> folded(2, width);
        Plane<cf32> unfolded(2, width);
        fold(read(row), write(folded), 2, width);
        unfold(read(folded), write(unfolded), 2, width);
        for (int k = 0; k < width / 2; ++k) {
            const cf64 a = row[1][k] / std::sqrt(2.0F);
            const cf64 b = row[1][width - 1 - k] / std::sqrt(2.0F);
            EXPECT_LT(distance(folded[1][k], a + b), 1e-5);
            EXPECT_LT(distance(folded[1][(width + 1) / 2 + k], cf64(0, -1) * (a - b)), 1e-5);
        }
        for (int k = 0; k < padded(width); ++k)
            EXPECT_LT(distance(unfolded[1][k], row[1][k]), 1e-5);
    }
}

TEST_P(Dsp, ElementwiseKernelsMatchPlainLoopsAndKeepToTheirCount)
{
    constexpr cf32 gain{0.3F, -1.2F};
    constexpr cf32 offset{0.5F, 0.25F};
    constexpr cf32 untouched = 77;
    const Elementwise& row = elementwise();
    for (const int count : {0, 1, 15, 16, 53}) {
        const std::vector<cf32> a = noise(count, 1);
        const std::vector<cf32> b = noise(count, 2);
        std::vector<float> weights(count);
        std::ranges::transform(a, weights.begin(), [](cf32 x) { return x.imag(); });
        std::vector<cf32> out(count + 1, untouched);
        const auto expect = [&](auto plain) {
            for (int i = 0; i < count; ++i)
                EXPECT_LT(distance(out[i], plain(i)), 1e-5);
            EXPECT_EQ(out[count], untouched);
        };
        row.scale(a.data(), gain, out.data(), count);
        expect([&](int i) { return gain * a[i]; });
        row.add_scaled(a.data(), b.data(), gain, out.data(), count);
        expect([&](int i) { return a[i] + gain * b[i]; });
        row.add_multiple(parts(a.data()), parts(b.data()), -3, parts(out.data()), 2 * count);
        expect([&](int i) { return a[i] - 3.0F * b[i]; });
        row.multiply(a.data(), b.data(), out.data(), count);
        expect([&](int i) { return a[i] * b[i]; });
        row.multiply_conj(a.data(), b.data(), out.data(), count);
        expect([&](int i) { return std::conj(a[i]) * b[i]; });
        row.weigh(a.data(), weights.data(), out.data(), count);
        expect([&](int i) { return weights[i] * a[i]; });
        row.add_weighted(a.data(), b.data(), weights.data(), out.data(), count);
        expect([&](int i) { return a[i] + weights[i] * b[i]; });
        row.mix(a.data(), offset, gain, b.data(), out.data(), count);
        expect([&](int i) { return (a[i] - offset) * gain * b[i]; });

        std::vector<int32_t> places(count);
        std::vector<float> gathered(count);
        for (int i = 0; i < count; ++i)
            places[i] = 7 * i % (2 * count);
        row.gather(parts(b.data()), places.data(), weights.data(), gathered.data(), count);
        for (int i = 0; i < count; ++i)
            EXPECT_EQ(gathered[i], weights[i] * parts(b.data())[places[i]]);

        std::vector<float> powers = weights;
        row.add_power(b.data(), 2, powers.data(), count);
        float energy = 0;
        float sum = 0;
        cf32 dot = 0;
        for (int i = 0; i < count; ++i) {
            EXPECT_NEAR(powers[i], weights[i] + 2 * std::norm(b[i]), 1e-5);
            energy += std::norm(a[i]);
            sum += weights[i];
            dot += std::conj(a[i]) * b[i];
        }
        EXPECT_NEAR(row.energy(a.data(), count), energy, 1e-4);
        EXPECT_NEAR(row.inner(parts(a.data()), parts(b.data()), 2 * count), dot.real(), 1e-4);
        EXPECT_NEAR(row.sum(weights.data(), count), sum, 1e-4);
        EXPECT_LT(distance(row.dot(a.data(), b.data(), count), dot), 1e-4);
    }
}

TEST_P(Dsp, ATransformIsThePlainSumWhetherOrNotItIsSplit)
{
    for (const int size : {96, 8192, 8200, 12288}) {
        const Plane<cf32> in = noise_plane(1, size, 1);
        Plane<cf32> out(2, size);
        Fft(size).forward(in[0], out[0]);
        Fft(size).inverse(in[0], out[1]);
        for (const int k : {0, 1, 2, 3, 37, size / 2 + 2, size - 1}) {
            cf32 sum;
            for (int t = 0; t < size; ++t)
                sum += in[0][t] * cf32(turn(-1.0 * k * t / size));
            EXPECT_LT(distance(out[0][k], sum), 2e-3) << size << " " << k;
            EXPECT_LT(distance(out[1][(size - k) % size], sum), 2e-3) << size << " " << k;
        }
    }
}

TEST_P(Dsp, APhasorStaysExactOverTheLargestFft)
{
    std::vector<cf32> values(8192);
    fill_phasor(0.3, 0.4321, values.data(), 8192);
    for (int t = 0; t < 8192; ++t)
        ASSERT_LT(distance(values[t], turn(0.3 + 0.4321 * t)), 1e-5);
}

TEST_P(Dsp, RowKernelsMatchPlainLoops)
{
    constexpr int count = 5;
    constexpr int pitch = 67;
    const std::vector<cf32> a = noise(count * pitch, 1);
    const std::vector<cf32> b = noise(count * pitch, 2);
    for (const int length : {0, 1, 16, 33, 64}) {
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
            EXPECT_LT(distance(sum[i], plain_sum), 1e-4);
            EXPECT_LT(distance(products[i], plain_product), 1e-4);
            dot += std::conj(a[1 + i]) * b[i];
        }
        EXPECT_LT(distance(rows::dot(&a[1], b.data(), length), dot), 1e-4);
        EXPECT_EQ(sum[padded(length)], b[padded(length)]);
        EXPECT_EQ(products[padded(length)], cf32{});
    }
}

TEST(Dense, CholeskyInvertsAndSolves)
{
    constexpr int size = 9;
    const Plane<cf32> root = noise_plane(size, size + 2, 1);
    DenseMatrix matrix(size, size);
    for (int i = 0; i < size * size; ++i)
        for (int t = 0; t < size + 2; ++t)
            matrix[i / size][i % size] +=
                cf64(root[i / size][t]) * std::conj(cf64(root[i % size][t]));
    DenseMatrix factor = matrix;
    DenseMatrix inverse;
    dense::cholesky(factor);
    dense::invert(factor, inverse);
    for (int j = 0; j < size; ++j) {
        std::vector<cf64> column(size);
        column[j] = 1;
        dense::solve(factor, column);
        for (int i = 0; i < size; ++i) {
            EXPECT_LT(distance(dense::dot(matrix[i], column.data(), size), i == j ? 1 : 0), 1e-10);
            EXPECT_LT(distance(inverse[i][j], column[i]), 1e-10);
        }
    }
}

} // namespace
} // namespace gr::fastfade
