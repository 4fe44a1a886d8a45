// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/format.h"

namespace gr::fastfade::dvbt {
namespace {

/// The larger modes repeat the pattern of the 2k mode.
std::vector<int> repeated(std::initializer_list<int> pattern, Mode mode)
{
    constexpr int period = 1704;
    std::vector<int> carriers;
    for (int first = 0; first < mode.carriers(); first += period)
        for (const int carrier : pattern)
            if (first + carrier < mode.carriers())
                carriers.push_back(first + carrier);
    return carriers;
}

SymbolLayout make_layout(Mode mode, Modulation modulation, int phase)
{
    enum class Cell : uint8_t { data, pilot, opaque };
    const int centre = mode.carriers() / 2;
    std::vector<Cell> cells(mode.carriers(), Cell::data);
    for (int k = phase * pilot_step; k < mode.carriers(); k += pilot_spacing)
        cells[k] = Cell::pilot;
    for (const int k : continual_carriers(mode))
        cells[k] = Cell::pilot;
    for (const int k : tps_carriers(mode))
        cells[k] = Cell::opaque;
    if (cells[centre] == Cell::pilot) // it may go with the radio's DC offset
        cells[centre] = Cell::opaque;

    std::array<std::vector<int>, 3> carriers;
    std::vector<cf32> pilots;
    for (int k = 0; k < mode.carriers(); ++k) {
        carriers.at(static_cast<size_t>(cells[k])).push_back(k - centre);
        if (cells[k] == Cell::pilot)
            pilots.emplace_back(pilot_amplitude * reference_signs()[k]);
    }
    return {mode.fft_len, carriers[0], Constellation(modulation), carriers[1], pilots, carriers[2]};
}

} // namespace

std::string Coding::code_rate() const
{
    return std::to_string(period) + "/" + std::to_string(period + 1);
}

std::vector<int> continual_carriers(Mode mode)
{
    return repeated({0,    48,   54,   87,   141,  156,  192,  201,  255,  279,  282,
                     333,  432,  450,  483,  525,  531,  618,  636,  714,  759,  765,
                     780,  804,  873,  888,  918,  939,  942,  969,  984,  1050, 1101,
                     1107, 1110, 1137, 1140, 1146, 1206, 1269, 1323, 1377, 1491, 1683},
                    mode);
}

std::vector<int> tps_carriers(Mode mode)
{
    return repeated(
        {34, 50, 209, 346, 413, 569, 595, 688, 790, 901, 1073, 1219, 1262, 1286, 1469, 1594, 1687},
        mode);
}

const std::vector<float>& reference_signs()
{
    static const std::vector<float> signs = [] {
        constexpr size_t stages = 11; // X^11 + X^2 + 1, from all ones
        std::vector<float> sequence(Mode{.fft_len = max_fft_len}.carriers(), -1.0F);
        for (size_t k = stages; k < sequence.size(); ++k)
            sequence[k] = sequence[k - stages] * sequence[k - stages + 2];
        return sequence;
    }();
    return signs;
}

std::vector<SymbolLayout> make_layouts(Mode mode, Modulation modulation)
{
    std::vector<SymbolLayout> layouts;
    layouts.reserve(pilot_phases);
    for (int phase = 0; phase < pilot_phases; ++phase)
        layouts.push_back(make_layout(mode, modulation, phase));
    return layouts;
}

} // namespace gr::fastfade::dvbt
