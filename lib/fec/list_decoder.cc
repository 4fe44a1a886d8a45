// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/list_decoder.h"

#include <algorithm>
#include <cmath>

namespace gr::fastfade {
namespace {

/// The two coded bits, as a number, for each content of the register with the newest bit on top.
const auto branch_labels = [] {
    std::array<uint8_t, 2 << code_memory> labels{};
    std::vector<uint8_t> bits(code_memory + 1);
    std::vector<uint8_t> coded;
    for (size_t content = 0; content < labels.size(); ++content) {
        for (size_t age = 0; age < bits.size(); ++age)
            bits[age] = (content >> age) & 1;
        convolve(bits, coded);
        labels[content] = 2 * coded[coded.size() - 2] + coded.back();
    }
    return labels;
}();

} // namespace

void ListDecoder::load(std::span<const float> llrs)
{
    constexpr float unreachable = -1e30F;
    d_leads.resize(llrs.size() / 2);
    std::array<float, states> metrics{};
    std::fill(metrics.begin() + 1, metrics.end(), unreachable);
    for (size_t step = 0; step < d_leads.size(); ++step) {
        const float first = llrs[2 * step];
        const float second = llrs[2 * step + 1];
        const std::array<float, 4> branches{0, second, first, first + second};
        const std::array<float, states> before = metrics;
        for (size_t state = 0; state < states; ++state) {
            const size_t content = 2 * state;
            const float even = before[content % states] + branches[branch_labels[content]];
            const float odd = before[content % states + 1] + branches[branch_labels[content + 1]];
            metrics[state] = std::max(even, odd);
            d_leads[step][state] = odd - even;
        }
    }
    d_paths.clear();
    d_detours.assign(1, {0, 0, d_leads.size()});
}

std::span<const uint8_t> ListDecoder::next()
{
    if (d_detours.empty())
        return {};
    std::pop_heap(d_detours.begin(), d_detours.end());
    const Detour detour = d_detours.back();
    d_detours.pop_back();

    const size_t steps = d_leads.size();
    const size_t place = d_paths.size();
    d_paths.resize(place + steps); // and so it ends in the state 0
    const std::span<uint8_t> path = std::span(d_paths).last(steps);
    for (size_t step = detour.step; step < steps; ++step)
        path[step] = d_paths[detour.parent + step];
    for (size_t step = std::min(detour.step, steps - 1); step > 0; --step) {
        const float lead = d_leads[step][path[step]];
        path[step - 1] = 2 * path[step] % states + ((lead > 0) != (step == detour.step) ? 1 : 0);
        if (step < detour.step && step >= code_memory) { // before that, one branch is the start's
            d_detours.push_back({detour.loss + std::abs(lead), place, step});
            std::push_heap(d_detours.begin(), d_detours.end());
        }
    }
    d_bits.resize(steps - code_memory);
    for (size_t step = 0; step < d_bits.size(); ++step)
        d_bits[step] = path[step] >> (code_memory - 1);
    return d_bits;
}

} // namespace gr::fastfade
