// SPDX-License-Identifier: GPL-3.0-or-later
#include "policy/schedule.h"
#include "support.h"

namespace gr::fastfade {
namespace {

TEST(Ports, EachHasItsOwnResponseAndError)
{
    constexpr int size = 64;
    constexpr int symbols = 24;
    constexpr int half = 24;
    constexpr float deviation = 0.05F;
    // Port 0 sends the data, so port 1 is seen on its pilots alone.
    std::vector<int> data;
    std::vector<int> pilots;
    std::array<std::vector<cf32>, max_ports> values;
    for (int carrier = -half; carrier < half; ++carrier) {
        (carrier % 2 == 0 ? pilots : data).push_back(carrier);
        for (int port = 0; carrier % 2 == 0 && port < max_ports; ++port)
            values[port].emplace_back((carrier + half) % 4 == 2 * port ? 1 : 0);
    }
    const SymbolLayout layout =
        SymbolLayout(size, data, Constellation(Modulation::qpsk), pilots, values[0])
            .with_second_port(values[1]);
    const auto truth = [](int port, int column) {
        return cf32(turn(-(1.0 + 2 * port) * column / size) + cf64(0, port == 0 ? 0.4 : -0.6));
    };

    std::mt19937 random(1);
    std::vector<uint8_t> bits(layout.bit_count());
    std::vector<cf32> sent(size_t{max_ports} * size);
    std::vector<cf32> cells = noise(size_t{symbols} * size, 2);
    for (auto cell = cells.begin(); cell != cells.end();) {
        std::ranges::generate(bits, [&] { return random() % 2; });
        layout.fill(bits, sent);
        for (int k = 0; k < size; ++k, ++cell)
            *cell = deviation * *cell + truth(0, k) * sent[k] + truth(1, k) * sent[size + k];
    }

    EngineConfig config = prefix_config(size, 8, layout.begin_column(), layout.end_column());
    config.ports = max_ports;
    Engine engine(config);
    const std::vector<const SymbolLayout*> layouts(symbols, &layout);
    receive(engine, {{layouts, cells}, {8, 8}});
    engine.soften({}); // it may have stopped at the pilots, which show both ports alike
    engine.refine();

    const AntennaRun& run = engine.runs()[0];
    const float gain = engine.received().gains()[0];
    for (int port = 0; port < max_ports; ++port) {
        float error = 0;
        for (int k = layout.begin_column(); k < layout.end_column(); ++k)
            error += std::norm(run.response(0, symbols / 2, port)[k] / gain - truth(port, k)) /
                     (2 * half);
        EXPECT_LT(error, deviation * deviation / 4) << port;
    }
    const PerPort<float> stated = run.channel.diagonal_error[symbols / 2];
    EXPECT_GT(stated[1], 1.5 * stated[0]);
    EXPECT_LT(stated[1], deviation * deviation);
}

} // namespace
} // namespace gr::fastfade
